import { createHash } from 'node:crypto';

const MAX_LABEL_LENGTH = 256;
const HASH_LENGTH = 8;

/** Makes text fit for a label: valid Unicode of bounded length. A cut text ends in a hash, which keeps it distinct. */
export function labelValue(text: string, limit = MAX_LABEL_LENGTH): string {
  if (text.length <= limit) return text.toWellFormed();
  const hash = createHash('sha1').update(text).digest('hex').slice(0, HASH_LENGTH);
  // The text is copied through a buffer, because in V8 a slice keeps the whole original string alive.
  return Buffer.from(`${text.slice(0, limit - HASH_LENGTH - 1)}…${hash}`).toString();
}

/**
 * Those of `labels` that no series of a metric has, under any name that Prometheus would write in the same way. Giving one to
 * the other series alone could make two of them the same.
 */
export function unusedLabels(
  labels: Readonly<Record<string, string>>,
  series: readonly object[],
): Record<string, string> {
  const given = Object.entries(labels);
  const names = new Set(given.length === 0 ? [] : series.flatMap((own) => Object.keys(own)));
  const taken = new Set([...names].map((name) => name.replace(/\W+/g, '_')));
  return Object.fromEntries(given.filter(([name]) => !taken.has(name)));
}
