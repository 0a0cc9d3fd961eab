import { performance } from 'node:perf_hooks';

/** Something scheduled. Cancelling it twice, or after it has happened, does nothing. */
export interface Cancellable {
  cancel(): void;
}

/** The source of time for an actor system and for its telemetry. */
export interface Clock {
  /** Milliseconds since some fixed moment. Never goes back. */
  now(): number;
  /** Calls back once, after `ms`. A `background` timer does not keep the process alive. */
  setTimeout(callback: () => void, ms: number, options?: { background?: boolean }): Cancellable;
}

export function isClock(value: unknown): value is Clock {
  const clock = value as Partial<Clock> | null | undefined;
  return typeof clock?.now === 'function' && typeof clock.setTimeout === 'function';
}

export function checkClock(option: unknown): void {
  if (option !== undefined && !isClock(option)) throw new TypeError('A clock must have now() and setTimeout().');
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export const realClock: Clock = {
  now: () => performance.now(),

  setTimeout(callback, ms, options) {
    let timer: NodeJS.Timeout;
    const arm = (left: number): void => {
      timer = left > LONGEST_TIMER ? setTimeout(arm, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(callback, left);
      if (options?.background === true) timer.unref();
    };
    arm(ms);
    return { cancel: () => clearTimeout(timer) };
  },
};
