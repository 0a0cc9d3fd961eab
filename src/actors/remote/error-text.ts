/** An error as text, for another node or thread. Unlike structured clone, the message codec keeps its name and fields. */
import { errorType, fieldOf } from '../../diagnostics/outcome.js';
import { encodeMessage } from '../runtime/extension.js';

/** Only its name and the start of its message. */
export function briefErrorText(error: unknown): string {
  const message = fieldOf(error, 'message');
  const brief = new Error(typeof message === 'string' ? message.slice(0, 1000) : '');
  return encodeMessage(Object.assign(brief, { name: errorType(error) }));
}

function isEncodable(value: unknown): boolean {
  try {
    return encodeMessage(value) !== '';
  } catch {
    return false;
  }
}

/** `decodeMessage` reads it. Fields that cannot be encoded, such as the request in an HTTP client's error, are left out. */
export function errorText(error: unknown): string {
  try {
    return encodeMessage(error);
  } catch {
    // Each field is tried by itself below.
  }
  try {
    const keys = ['message', 'stack', 'cause', ...Object.keys(error as object)];
    const fields = keys.map((key): [string, unknown] => [key, fieldOf(error, key)]);
    const usable = fields.filter(([, value]) => value !== undefined && isEncodable(value));
    return encodeMessage(Object.assign(new Error(), Object.fromEntries(usable), { name: errorType(error) }));
  } catch {
    return briefErrorText(error);
  }
}
