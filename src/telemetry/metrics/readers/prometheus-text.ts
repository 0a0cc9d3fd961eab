/** Prometheus's text format, version 0.0.4. */
import type { Collection, Labels } from '../family.js';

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

/** Yields the text one series at a time, so that the caller can let other work run in between. */
export function* prometheusText(collection: Collection): Generator<string> {
  for (const [{ name, type, help, bounds }, points] of collection.families) {
    yield `# HELP ${name} ${help.replace(/[\\\n]/g, (it) => ESCAPES[it]!)}\n# TYPE ${name} ${type}\n`;
    const limits = [...bounds, Infinity].map((bound) => `le="${numberText(bound)}"} `);
    for (const { labels, value } of points) {
      const inner = labelText(labels);
      const braced = inner === '' ? '' : `{${inner}}`;
      if (typeof value === 'number') {
        yield `${name}${braced} ${numberText(value)}\n`;
        continue;
      }
      const opening = `${name}_bucket{${inner}${inner === '' ? '' : ','}`;
      let text = '';
      let soFar = 0;
      for (const [bucket, count] of value.counts.entries()) text += `${opening}${limits[bucket]}${(soFar += count)}\n`;
      yield `${text}${name}_sum${braced} ${numberText(value.sum)}\n${name}_count${braced} ${value.count}\n`;
    }
  }
}
