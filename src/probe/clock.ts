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

/**
 * Hot path: each ask has one. It is a class because V8 may decide to allocate an object literal in the old generation,
 * where each cancelled timer would keep its whole ask alive until the next full collection.
 */
class RealTimer implements Cancellable {
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly callback: () => void,
    private readonly background: boolean,
  ) {}

  arm(ms: number): this {
    this.#timer =
      ms > LONGEST_TIMER
        ? setTimeout(() => this.arm(ms - LONGEST_TIMER), LONGEST_TIMER)
        : setTimeout(this.callback, ms);
    if (this.background) this.#timer.unref();
    return this;
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }
}

export const realClock: Clock = {
  now: () => performance.now(),
  setTimeout: (callback, ms, options) => new RealTimer(callback, options?.background === true).arm(ms),
};
