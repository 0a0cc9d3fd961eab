/** OpenMetrics 1.0, in which a series can have an exemplar. Its series read just as they do in Prometheus's text format. */
import type { IncomingMessage } from 'node:http';
import { mergedText, type Part } from './parts.js';

export const OPEN_METRICS_TYPE = 'application/openmetrics-text; version=1.0.0; charset=utf-8';

/** Whether the client takes OpenMetrics 1.0, and likes no plain text better. */
export function prefersOpenMetrics({ headers }: IncomingMessage): boolean {
  const best = { open: 0, text: 0 };
  for (const range of (headers.accept ?? '').toLowerCase().split(',')) {
    const [type, ...parameters] = range.split(';').map((part) => part.trim());
    const given = (name: string): string | undefined =>
      parameters.find((parameter) => parameter.startsWith(`${name}=`))?.slice(name.length + 1);
    const weight = Number(given('q') ?? 1) || 0;
    if (type === 'text/plain') best.text = Math.max(best.text, weight);
    if (type === 'application/openmetrics-text' && (given('version') ?? '1.0.0') === '1.0.0')
      best.open = Math.max(best.open, weight);
  }
  return best.open > 0 && best.open >= best.text;
}

/**
 * Returns a function that writes the heads of one scrape, in the order of their names. OpenMetrics names a counter's family
 * without `_total`. Where that name is taken, or the counter lacks the suffix, the type becomes `unknown` so that the
 * series can keep its name. A unit is left out, as it is allowed only where the name ends in it.
 */
function openMetricsHeads(): (part: Part) => string {
  const families = new Set<string>();
  return ({ name, type, head }) => {
    const short = name.replace(/_total$/, '');
    const fits = type === 'counter' ? short !== name && !families.has(short) : type !== 'untyped';
    const family = type === 'counter' && fits ? short : name;
    const help = head.slice(`# HELP ${name} `.length, head.indexOf('\n')).replaceAll('"', '\\"');
    families.add(family);
    return `# HELP ${family} ${help}\n# TYPE ${family} ${fits ? type : 'unknown'}\n`;
  };
}

export async function* openMetricsText(sources: AsyncGenerator<Part>[]): AsyncGenerator<string> {
  yield* mergedText(sources, openMetricsHeads());
  yield '# EOF\n';
}
