/** The text of an error and of its causes, within bounds. An error may be any value, so nothing here trusts it. */
import { errorType, fieldOf } from '../../diagnostics/outcome.js';
import { shortened, spanText } from './message-text.js';

const MAX_NAME_LENGTH = 256;
export const MAX_MESSAGE_LENGTH = 1024;
/** The most causes and members that are described, all levels together. */
export const MAX_RELATED = 10;
const STACK_LENGTH = { own: 6000, related: 2000 };
/** What the stack traces of an error and of all that is related to it come to at most. */
export const MAX_STACK_LENGTH = 32_768;

export interface ErrorText {
  readonly name: string;
  readonly message: string | undefined;
  /** Its own stack trace, followed by those of its causes and members. Only a span needs it, so it is made on demand. */
  readonly stack: () => string | undefined;
  /** The name and message of its deepest cause, or else of its first member. */
  readonly rootCause: string | undefined;
  /** Whether anything was left out for its size. */
  readonly cut: boolean;
}

function textIn(error: unknown, key: 'message' | 'stack'): string | undefined {
  const text = typeof error === 'string' && key === 'message' ? error : fieldOf(error, key);
  return typeof text === 'string' ? text : undefined;
}

function nameOf(error: unknown): string {
  return shortened(errorType(error), MAX_NAME_LENGTH);
}

function headline(error: unknown): string {
  const message = messageOf(error);
  return message ? `${nameOf(error)}: ${message}` : nameOf(error);
}

/** A stack trace begins with the message. A long one is cut there, so that the frames after it are kept. */
function stackOf(error: unknown, limit: number): string | undefined {
  const stack = textIn(error, 'stack');
  const message = textIn(error, 'message') ?? '';
  if (stack === undefined) return undefined;
  const start = message.length > MAX_MESSAGE_LENGTH ? stack.indexOf(message.slice(0, MAX_MESSAGE_LENGTH)) : -1;
  if (start === -1 || start > MAX_MESSAGE_LENGTH) return spanText(stack, limit);
  return spanText(stack.slice(0, start) + spanText(message) + stack.slice(start + message.length), limit);
}

function isAggregate(error: unknown): boolean {
  try {
    return error instanceof AggregateError || fieldOf(error, 'name') === 'AggregateError';
  } catch {
    return false;
  }
}

/** Its cause, the members of an `AggregateError`, and the two errors of a `SuppressedError`. */
function* relatedTo(error: unknown): Generator<[label: string, error: unknown]> {
  const cause = fieldOf(error, 'cause');
  if (cause !== undefined && cause !== null) yield ['Caused by', cause];
  if (fieldOf(error, 'name') === 'SuppressedError') {
    yield ['Caused by', fieldOf(error, 'error')];
    yield ['Suppressed', fieldOf(error, 'suppressed')];
  }
  // Other errors may keep the application's data there, as those of validation libraries do.
  const members = isAggregate(error) ? fieldOf(error, 'errors') : undefined;
  const length = fieldOf(members, 'length');
  if (typeof length !== 'number') return;
  for (let index = 0; index < Math.min(length, MAX_RELATED + 1); index++)
    yield [`Error ${index + 1} of ${length}`, fieldOf(members, index)];
}

function isLong(error: unknown): boolean {
  return (
    (textIn(error, 'message') ?? '').length > MAX_MESSAGE_LENGTH ||
    (textIn(error, 'stack') ?? '').length > STACK_LENGTH.own
  );
}

function messageOf(error: unknown): string | undefined {
  const message = textIn(error, 'message');
  return message && spanText(message);
}

/** An error's text without that of its causes and members. Never throws. */
export function ownText(error: unknown): Pick<ErrorText, 'name' | 'message'> & { readonly stack: string | undefined } {
  return { name: nameOf(error), message: messageOf(error), stack: stackOf(error, STACK_LENGTH.own) };
}

/** Never throws. */
export function errorText(error: unknown): ErrorText {
  const seen = new Set<unknown>([error]);
  const found: [label: string, error: unknown][] = [];
  let rootCause: string | undefined;
  let full = false;

  const visit = (parent: unknown): void => {
    for (const [label, related] of relatedTo(parent)) {
      if (seen.has(related)) continue;
      if ((full ||= found.length === MAX_RELATED)) return;
      seen.add(related);
      found.push([label, related]);
      visit(related);
      rootCause ??= headline(related);
    }
  };
  visit(error);

  const stack = (): string | undefined => {
    const own = stackOf(error, STACK_LENGTH.own);
    if (found.length === 0) return own;
    const sections = found.map(
      ([label, related]) => `${label}: ${stackOf(related, STACK_LENGTH.related) || headline(related)}`,
    );
    return [own ?? headline(error), ...sections, ...(full ? ['Further causes are left out.'] : [])].join('\n');
  };
  return { name: nameOf(error), message: messageOf(error), stack, rootCause, cut: full || [...seen].some(isLong) };
}
