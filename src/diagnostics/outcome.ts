import { types } from 'node:util';
import { declaredType, isName } from './declared-type.js';

/** Called once when a piece of work has ended. It must not throw. */
export type Ending = (failed: boolean, error: unknown) => void;

/**
 * Runs the application's `work`, and calls `ended` when it has returned or thrown, or its promise has settled. The
 * caller gets the same result or error as from calling `work` directly.
 */
export function whenEnded<Result>(work: () => Result, ended: Ending): Result {
  let result: Result;
  try {
    result = work();
  } catch (error) {
    ended(true, error);
    throw error;
  }
  // Calling `then` on anything but a promise can start work: a query builder would run its query twice.
  if (typeof result !== 'object' || !types.isPromise(result)) {
    ended(false, undefined);
    return result;
  }
  const onValue = (value: unknown): unknown => (ended(false, undefined), value);
  // Attaching a handler marks a promise's rejection as handled. So the caller normally gets a derived promise, whose
  // rejection Node.js still reports if the caller ignores it. But a derived promise would lack a subclass's state and
  // any added properties, so a promise that has those is returned as it is.
  if (Object.getPrototypeOf(result) !== Promise.prototype || Object.keys(result).length > 0) {
    void result.then(onValue, (error: unknown) => ended(true, error));
    return result;
  }
  return result.then(onValue, (error: unknown) => {
    ended(true, error);
    throw error;
  }) as Result;
}

/**
 * Returns the answer of a callback that must be synchronous, and throws if the answer is a promise. The promise's own
 * rejection is swallowed, because it would otherwise end the process.
 */
export function immediate<Answer>(answer: Answer): Answer {
  if (!(answer instanceof Promise)) return answer;
  answer.catch(() => {});
  throw new TypeError('It returned a promise, and must answer at once.');
}

/** A field of an error, which may be any value. Undefined if reading it throws. */
export function fieldOf(error: unknown, key: string | number): unknown {
  try {
    return typeof error === 'object' && error !== null ? Reflect.get(error, key) : undefined;
  } catch {
    return undefined;
  }
}

/** The `error_type` label and the `error.type` attribute. A plain object is named as a message is. Never throws. */
export function errorType(error: unknown): string {
  try {
    if (typeof error !== 'object' || error === null) return error === null ? 'null' : typeof error;
    const { name } = error as { name?: unknown };
    if (isName(name) && name !== 'Error' && 'message' in error) return name;
    // From the prototype, as a plain object's own `constructor` field is content.
    const className: unknown = (Object.getPrototypeOf(error) as object | null)?.constructor?.name;
    if (isName(className) && className !== 'Object') return className;
    return declaredType(error) ?? (isName(className) ? className : 'Error');
  } catch {
    return 'Error';
  }
}
