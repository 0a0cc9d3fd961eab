/** pino's serializer marks each error that it visits and reads all its fields, so it throws on a frozen or hostile one. */
import { fieldOf } from '../../../diagnostics/outcome.js';
import { errorText, MAX_RELATED, ownText } from '../../tracing/error-text.js';

const MAX_FIELDS = 50;
const MAX_FIELD_LENGTH = 1024;
/** The description of the symbol with which pino's serializer marks an error. */
const PINO_MARK = 'circular-ref-tag';

function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function isObject(value: unknown): value is object {
  return Object(value) === value;
}

function isShortAndPlain(value: unknown): boolean {
  return typeof value === 'string' ? value.length <= MAX_FIELD_LENGTH : !isObject(value);
}

function withText(prototype: object | null, error: unknown): object {
  const { name, message = '', stack } = ownText(error);
  return Object.create(prototype, { name: hidden(name), message: hidden(message), stack: hidden(stack) }) as object;
}

/**
 * It keeps the error's class, its short and plain fields, and its causes and members in their places, so that the
 * application's serializer and its `redact` paths treat it alike.
 */
function faithfulCopy(error: unknown, budget = { related: MAX_RELATED }): unknown {
  if (!isObject(error)) return isShortAndPlain(error) ? error : ownText(error).message;
  const prototype = Object.getPrototypeOf(error) as object | null;
  const copy = 'message' in error ? withText(prototype, error) : {};
  const put = (key: string, value: unknown, enumerable: boolean): void =>
    void Object.defineProperty(copy, key, { ...hidden(value), enumerable });
  for (const key of Object.keys(error).slice(0, MAX_FIELDS)) {
    const value = fieldOf(error, key);
    if (isShortAndPlain(value) && !Object.hasOwn(copy, key)) put(key, value, true);
  }
  const copies = (related: unknown[]): unknown[] =>
    related.slice(0, MAX_RELATED).flatMap((one) => (budget.related-- > 0 ? [faithfulCopy(one, budget)] : []));
  const [cause, members] = [fieldOf(error, 'cause'), fieldOf(error, 'errors')];
  if (cause !== undefined) put('cause', copies([cause])[0], false);
  if (Array.isArray(members)) put('errors', copies(members), false);
  return copy;
}

/** pino takes an error's `type` from its constructor's name. */
function bareCopy(error: unknown): object {
  const constructor = Object.defineProperty(() => {}, 'name', { value: ownText(error).name });
  return Object.defineProperty(withText(Error.prototype, error), 'constructor', hidden(constructor));
}

/** A serializer that has thrown leaves its marks behind, and would skip those errors in the application's own lines. */
function removeMarks(error: unknown): void {
  try {
    const mark = isObject(error) && Object.getOwnPropertySymbols(error).find((it) => it.description === PINO_MARK);
    if (!mark || !Reflect.deleteProperty(error, mark)) return;
    for (const key of [...Object.keys(error), 'errors']) [fieldOf(error, key)].flat().forEach(removeMarks);
  } catch {
    // A proxy that refuses these calls has refused the mark too.
  }
}

/** Calls `log` with the error, or with a copy if the error is too long or `log` throws on it. */
export function logError(error: unknown, log: (loggable: unknown) => void): void {
  if (!isObject(error)) return log(faithfulCopy(error));
  try {
    if (!errorText(error).cut) return log(error);
  } catch {
    removeMarks(error);
  }
  try {
    log(faithfulCopy(error));
  } catch {
    log(bareCopy(error));
  }
}
