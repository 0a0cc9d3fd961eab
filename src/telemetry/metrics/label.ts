import { createHash } from 'node:crypto';

const MAX_LABEL_LENGTH = 256;
const HASH_LENGTH = 8;

/** Text as a label's value: valid Unicode, and of bounded length. Long texts that differ stay different. */
export function labelValue(text: string, limit = MAX_LABEL_LENGTH): string {
  if (text.length <= limit) return text.toWellFormed();
  const hash = createHash('sha1').update(text).digest('hex').slice(0, HASH_LENGTH);
  // Through a buffer, because a slice would keep the whole text alive.
  return Buffer.from(`${text.slice(0, limit - HASH_LENGTH - 1)}…${hash}`).toString();
}
