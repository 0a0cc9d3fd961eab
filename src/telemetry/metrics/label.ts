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
