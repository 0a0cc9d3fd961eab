/** pino's serializer marks each error that it visits and reads all its fields, so it throws on a frozen or hostile one. */
import { errorText, fieldOf, type ErrorText } from '../../tracing/error-text.js';

const MAX_FIELDS = 50;
const MAX_FIELD_LENGTH = 1024;

function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function copyOn(prototype: object | null, { name, message = '', stack }: ErrorText): object {
  // The stack holds the causes already, so the copy has none.
  const fields = { name: hidden(name), message: hidden(message), stack: hidden(stack), cause: hidden(undefined) };
  return Object.create(prototype, fields) as object;
}

/** It keeps the error's class and its short, plain fields, so that the application's serializer treats it alike. */
function faithfulCopy(error: object, text: ErrorText): object {
  const copy = copyOn(Object.getPrototypeOf(error) as object | null, text);
  for (const key of Object.keys(error).slice(0, MAX_FIELDS)) {
    const value = fieldOf(error, key);
    const plain = typeof value === 'string' ? value.length <= MAX_FIELD_LENGTH : Object(value) !== value;
    if (plain && !Object.hasOwn(copy, key)) Object.defineProperty(copy, key, { ...hidden(value), enumerable: true });
  }
  return copy;
}

/** pino takes an error's `type` from its constructor's name. */
function bareCopy(text: ErrorText): object {
  const constructor = Object.defineProperty(() => {}, 'name', { value: text.name });
  return Object.defineProperty(copyOn(Error.prototype, text), 'constructor', hidden(constructor));
}

/** Calls `log` with the error, or with a copy if the error is too long or `log` throws on it. */
export function logError(error: unknown, log: (loggable: unknown) => void): void {
  const text = errorText(error);
  if (Object(error) !== error) return log(text.cut ? text.message : error);
  try {
    if (!text.cut) return log(error);
  } catch {
    // A copy may pass.
  }
  try {
    log(faithfulCopy(error as object, text));
  } catch {
    log(bareCopy(text));
  }
}
