import { types } from 'node:util';

/** Must not throw. */
export type Ending = (failed: boolean, error: unknown) => void;

/**
 * Runs the application's `work`, and calls `ended` when it has returned or thrown, or its promise has settled.
 * The outcome reaches the caller as it would without us.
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
  if (!types.isPromise(result)) {
    ended(false, undefined);
    return result;
  }
  const onValue = (value: unknown): unknown => (ended(false, undefined), value);
  // A derived promise keeps a rejection unhandled if the caller does not handle it. But it would lose a subclass's
  // methods and added properties, so such a promise is watched from the side.
  if (Object.getPrototypeOf(result) !== Promise.prototype || Object.keys(result).length > 0) {
    void result.then(onValue, (error: unknown) => ended(true, error));
    return result;
  }
  return result.then(onValue, (error: unknown) => {
    ended(true, error);
    throw error;
  }) as Result;
}

/** For the answer of a callback that must not be async. A promise's rejection would otherwise end the process. */
export function immediate<Answer>(answer: Answer): Answer {
  if (!(answer instanceof Promise)) return answer;
  answer.catch(() => {});
  throw new TypeError('It returned a promise, and must answer at once.');
}

/** The `error_type` label and the `error.type` attribute. Never throws. */
export function errorType(error: unknown): string {
  try {
    if (typeof error !== 'object' || error === null) return error === null ? 'null' : typeof error;
    const { name } = error as { name?: unknown };
    if (typeof name === 'string' && name !== '' && name !== 'Error' && 'message' in error) return name;
    const className: unknown = error.constructor?.name;
    return typeof className === 'string' && className !== '' ? className : 'Error';
  } catch {
    return 'Error';
  }
}
