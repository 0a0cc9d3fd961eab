/** Prometheus's text format, version 0.0.4. With exemplars, its series are those of OpenMetrics. */
import { unusedLabels } from '../label.js';
import type { Collection, Definition, Exemplar, Labels, Point } from '../family.js';

const labelTexts = new WeakMap<Labels, string>();
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '"': '\\"' };

function labelText(labels: Labels): string {
  let text = labelTexts.get(labels);
  if (text === undefined) {
    text = Object.entries(labels)
      .map(([name, value]) => `${name}="${value.replace(/[\\\n"]/g, (it) => ESCAPES[it]!)}"`)
      .join(',');
    labelTexts.set(labels, text);
  }
  return text;
}

function numberText(value: number): string {
  return Math.abs(value) === Infinity ? `${value > 0 ? '+' : '-'}Inf` : String(value);
}

const limitTexts = new WeakMap<readonly number[], string[]>();

function limitsOf(bounds: readonly number[]): string[] {
  if (!limitTexts.has(bounds))
    limitTexts.set(
      bounds,
      [...bounds, Infinity].map((bound) => `le="${numberText(bound)}"} `),
    );
  return limitTexts.get(bounds)!;
}

function lineEnd(exemplar: Exemplar | undefined): string {
  if (exemplar === undefined) return '\n';
  const { traceId, spanId, value, time } = exemplar;
  return ` # {trace_id="${traceId}",span_id="${spanId}"} ${numberText(value)} ${time.toFixed(3)}\n`;
}

export function headText({ name, type, help }: Definition): string {
  return `# HELP ${name} ${help.replace(/[\\\n]/g, (it) => ESCAPES[it]!)}\n# TYPE ${name} ${type}\n`;
}

/** Yields one series at a time, so that the caller can let other work run in between. Each also gets `further` labels. */
export function* seriesTexts(
  { name }: Definition,
  points: Point[],
  further: Labels = {},
  withExemplars = false,
): Generator<string> {
  const common = labelText(
    unusedLabels(
      further,
      points.map(({ labels }) => labels),
    ),
  );
  for (const { labels, value, exemplars: known } of points) {
    const exemplars = withExemplars ? known : undefined;
    const own = labelText(labels);
    const inner = own === '' || common === '' ? own + common : `${own},${common}`;
    const braced = inner === '' ? '' : `{${inner}}`;
    if (typeof value === 'number') {
      yield `${name}${braced} ${numberText(value)}${lineEnd(exemplars?.[0])}`;
      continue;
    }
    const opening = `${name}_bucket{${inner}${inner === '' ? '' : ','}`;
    const limits = limitsOf(value.bounds);
    let text = '';
    let soFar = 0;
    for (const [bucket, count] of value.counts.entries())
      text += `${opening}${limits[bucket]}${(soFar += count)}${lineEnd(exemplars?.[bucket])}`;
    yield `${text}${name}_sum${braced} ${numberText(value.sum)}\n${name}_count${braced} ${value.count}\n`;
  }
}

export function prometheusText({ families }: Collection): string {
  return [...families]
    .flatMap(([definition, points]) => [headText(definition), ...seriesTexts(definition, points)])
    .join('');
}
