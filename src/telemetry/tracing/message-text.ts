import { inspect } from 'node:util';
import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import type { Settings } from '../../settings/schema/schema.js';
import { withoutSecrets } from './redaction.js';

const MAX_LENGTH = 1024;
/** `inspect` copes with cycles and BigInt, and runs no getter. */
const INSPECTION = { depth: 4, maxArrayLength: 20, maxStringLength: MAX_LENGTH, breakLength: Infinity, compact: true };

/** How far past a cut we still look for secrets, because a login in a URL is only known by the `@` after it. */
const LOOKAHEAD = 2048;

/** Cuts `text` to `limit` characters. A cut text is copied, because in V8 a slice keeps the whole string alive. */
export function shortened(text: string, limit = MAX_LENGTH): string {
  return text.length <= limit ? text : Buffer.from(`${text.slice(0, limit - 1)}…`).toString();
}

/** A text that keeps no longer one alive. V8 copies when it slices a text that has just been joined, and any short text. */
export function copied(text: string): string {
  return text.length < 13 ? text : ` ${text}`.slice(1);
}

/** A text of the application's, as a span may hold it: cut, and with no credentials in its URLs. */
export function spanText(text: string, limit = MAX_LENGTH): string {
  return shortened(withoutSecrets(shortened(text, limit + LOOKAHEAD)), limit);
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
    return typeof text === 'string' ? spanText(text) : undefined;
  } catch (error) {
    fault('tracing', 'tracing.message-format threw, so the message is left out of its span', error);
    return undefined;
  }
}
