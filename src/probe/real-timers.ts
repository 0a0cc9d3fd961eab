/**
 * Timers that run on real time, also while a test has installed fake ones. They are for our own work, such as an export,
 * which a test neither knows of nor advances. The application's timers go through a `Clock`.
 *
 * The functions are taken once, on import. A named import of `node:timers` would not do: Vitest and Sinon patch that
 * module, and named imports follow the patch as soon as anybody calls `syncBuiltinESMExports()`.
 */
import timers from 'node:timers';
import { fakeClockOf, original } from './fake-timers.js';

export const setTimeout = original(timers.setTimeout, 'setTimeout');
export const clearTimeout = original(timers.clearTimeout, 'clearTimeout');
export const setInterval = original(timers.setInterval, 'setInterval');
export const clearInterval = original(timers.clearInterval, 'clearInterval');
export const setImmediate = original(timers.setImmediate, 'setImmediate');

/** Resolves after `ms`, or rejects when `signal` aborts. With `ref: false`, it does not keep the process alive. */
export function sleep(ms = 0, { signal, ref = true }: { signal?: AbortSignal; ref?: boolean } = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal!.reason as Error);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, ms);
    if (!ref) timer.unref();
    signal?.addEventListener('abort', abort, { once: true });
  });
}

/** Resolves when I/O has had a turn of the event loop. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Stands in for `queueMicrotask()`, which Jest and Sinon fake. Nobody can fake the reaction to a promise. */
export function microtask(callback: () => void): void {
  void Promise.resolve().then(callback);
}

/** Stands in for `process.nextTick()`. */
export function nextTick(callback: () => void): void {
  original((process as { nextTick: (callback: () => void) => void }).nextTick, 'nextTick')(callback);
}

/**
 * Lets network I/O go on until `work` has settled. Sinon fakes `process.nextTick()` by default, and Node's own sockets
 * then stand still, because they use it too. The ticks of Node cannot be told from those of the application, so all are
 * run, as they would have been without fakes by the time that any I/O is done. No fake time passes.
 */
export function withTicksRunning<Result>(work: Promise<Result>): Promise<Result> {
  const clock = fakeClockOf((process as { nextTick: object }).nextTick);
  if (clock?.timersModuleMethods === undefined) return work;
  const timer = setInterval(() => clock.runMicrotasks(), 1);
  return work.finally(() => clearInterval(timer));
}
