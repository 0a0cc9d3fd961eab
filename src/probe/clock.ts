import { fakeClockOf, type FakeClock } from './fake-timers.js';
import { performance } from './real-time.js';
import * as realTimers from './real-timers.js';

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
class GlobalTimer implements Cancellable {
  #timer: NodeJS.Timeout | undefined;

  /** It keeps both functions, because a test may swap the globals, and a fake cannot clear a real timer. */
  constructor(
    private readonly callback: () => void,
    private readonly background: boolean,
    private readonly set: (callback: () => void, ms: number) => NodeJS.Timeout,
    private readonly clear: (timer: NodeJS.Timeout | undefined) => void,
  ) {}

  arm(ms: number): this {
    const { set } = this;
    this.#timer = ms > LONGEST_TIMER ? set(() => this.arm(ms - LONGEST_TIMER), LONGEST_TIMER) : set(this.callback, ms);
    if (this.background) this.#timer.unref();
    return this;
  }

  cancel(): void {
    const { clear } = this;
    clear(this.#timer);
  }
}

/**
 * The default clock. Its timers are the global ones, so they follow a test's fake timers, as the application's own do.
 * Its `now()` is always real, because durations are measured with it. So code that computes a timer's delay from `now()`
 * must first choose one of the two kinds of time, with `applicationClock()` or `housekeepingClock()`.
 */
export const realClock: Clock = {
  now: performance.now,
  setTimeout: (callback, ms, options) =>
    new GlobalTimer(callback, options?.background === true, setTimeout, clearTimeout).arm(ms),
};

/** Real time and real timers, whatever a test has installed. */
export const unfakedClock: Clock = {
  now: performance.now,
  setTimeout: (callback, ms, options) =>
    new GlobalTimer(callback, options?.background === true, realTimers.setTimeout, realTimers.clearTimeout).arm(ms),
};

const clocksOfFakes = new WeakMap<FakeClock, Clock>();

function clockOf(fake: FakeClock): Clock {
  const [set, clear] = [setTimeout, clearTimeout];
  return {
    now: () => fake.performance?.now() ?? fake.now,
    // A fake timer cuts off the fraction of its delay, and would fire early. The margin is for rounding errors.
    setTimeout: (callback, ms, options) =>
      new GlobalTimer(callback, options?.background === true, set, clear).arm(Math.ceil(ms - 1e-6)),
  };
}

/**
 * The clock for a schedule that the application can see, such as a repeating timer. For the default clock, it has the
 * timers that are installed at this moment, fake or real, together with their time. It stays with them, as an interval
 * does. The same object is returned until a test installs or removes fakes.
 */
export function applicationClock(clock: Clock): Clock {
  if (clock !== realClock) return clock;
  const fake = fakeClockOf(setTimeout);
  // Something else may have wrapped or replaced the global timers, and the application's timers still go through it.
  if (fake === undefined) return setTimeout === realTimers.setTimeout ? unfakedClock : realClock;
  if (!clocksOfFakes.has(fake)) clocksOfFakes.set(fake, clockOf(fake));
  return clocksOfFakes.get(fake)!;
}

/** The clock for telemetry's own timers, which fake timers must not count or run. A clock that was given is kept. */
export function housekeepingClock(clock: Clock): Clock {
  return clock === realClock ? unfakedClock : clock;
}
