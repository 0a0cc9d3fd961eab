/** An error as text, for another node or thread. Unlike structured clone, the message codec keeps its name and fields. */
import { errorType, fieldOf } from '../../diagnostics/outcome.js';
import { encodeMessage } from '../runtime/extension.js';

/** Only its name and the start of its message. */
export function briefErrorText(error: unknown): string {
  const message = fieldOf(error, 'message');
  const brief = new Error(typeof message === 'string' ? message.slice(0, 1000) : '');
  return encodeMessage(Object.assign(brief, { name: errorType(error) }));
}

/** `decodeMessage` reads it. An error that cannot be encoded whole is given in brief. */
export function errorText(error: unknown): string {
  try {
    return encodeMessage(error);
  } catch {
    return briefErrorText(error);
  }
}
