import { inspect } from 'node:util';
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import type { Settings } from '../../settings/schema/schema.js';

const MAX_LENGTH = 1024;
/** `inspect` copes with cycles and BigInt, and runs no getter. */
const INSPECTION = { depth: 4, maxArrayLength: 20, maxStringLength: MAX_LENGTH, breakLength: Infinity, compact: true };

/** Cuts `text` to 1024 characters. A cut text is copied, because in V8 a slice keeps the whole string alive. */
export function shortened(text: string): string {
  return text.length <= MAX_LENGTH ? text : Buffer.from(`${text.slice(0, MAX_LENGTH - 1)}…`).toString();
}

/** The `actor.message` attribute. */
export function messageText(message: unknown, format: Settings['tracing']['messageFormat']): string | undefined {
  if (format === 'none') return undefined;
  try {
    const text =
      format !== 'string'
        ? immediate(format(message))
        : typeof message === 'string'
          ? message
          : inspect(message, INSPECTION);
    return typeof text === 'string' ? shortened(text) : undefined;
  } catch (error) {
    fault('tracing', 'tracing.message-format threw, so the message is left out of its span', error);
    return undefined;
  }
}
