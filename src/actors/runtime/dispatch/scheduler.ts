/** Hot path: `wake`, `stepped` and `now` run for each message. */
import { scheduleDetached } from '../../../probe/async-context.js';
import { realClock, type Clock } from '../../../probe/clock.js';
import { timersAreFaked } from '../../../probe/fake-timers.js';
import { performance } from '../../../probe/real-time.js';
import { setImmediate } from '../../../probe/real-timers.js';
import type { Dispatcher, Runnable } from './dispatcher.js';

/** How long actors run before I/O and timers get their turn, in milliseconds of real time. */
const SLICE_MS = 2;
/**
 * How much longer a slice lasts under fake timers. A test that advances them fires the next timer in each turn of the
 * event loop, so fake time would run ahead of actors that yield. The limit is for actors that never come to rest.
 */
const OVERTIME_UNDER_FAKES_MS = 250;
/** The most steps that may run between two checks of the time. */
const LONGEST_STRIDE = 32;
/** A stride that takes longer than this is taken to have had a slow handler in it. */
const SLOW_STRIDE_MS = 0.25;
/** After a slow stride, the time is checked after each of this many steps of the actor that ran last. */
const SLOW_STEPS = 64;

/**
 * The schedulers that use each clock other than the real one. `ManualClock` waits until they are idle before it
 * advances.
 */
const schedulersByClock = new WeakMap<Clock, Scheduler[]>();

export function hasWork(clock: Clock): boolean {
  const schedulers = schedulersByClock.get(clock) ?? [];
  return schedulers.some(({ dispatchers }) => dispatchers.some((dispatcher) => dispatcher.hasWork));
}

export function retire(scheduler: Scheduler, clock: Clock): void {
  const others = schedulersByClock.get(clock)?.filter((other) => other !== scheduler);
  if (others !== undefined) schedulersByClock.set(clock, others);
}

/**
 * Shares the event loop between a system's dispatchers, which take one turn each, round and round.
 *
 * Actors run in slices of real time. Work starts from a microtask, so that an ask is answered without a round of the
 * event loop. But microtasks alone would starve I/O and timers. So the first work begins a slice and queues an
 * immediate, which ends the slice. If `SLICE_MS` pass before that immediate has run, `mustYield` is set, and all
 * further work waits for the immediate.
 *
 * Reading the time costs more than a fast message does, so the time is checked only once in a stride: a number of
 * steps, each of which is one message or one lifecycle action. The stride is 1 when a slice begins, and doubles after
 * each fast stride up to `LONGEST_STRIDE`. A slow stride sets it back to 1 and marks the actor that ran last. The time
 * is then checked after each of that actor's next `SLOW_STEPS` steps, so that a slow actor among fast ones cannot
 * overrun the slice by a whole stride.
 */
export class Scheduler {
  readonly dispatchers: Dispatcher[] = [];
  mustYield = false;
  /**
   * The time last read from the system's clock, so that the end of one handler can serve as the start of the next. It
   * is set to `NaN` whenever time may have passed unmeasured.
   */
  cachedNow = NaN;

  /** Whether `#drain` is running or is due to run, so that `wake` need not schedule it. */
  #awake = false;
  #inSlice = false;
  #sliceEndsAt = 0;
  #checkedAt = 0;
  #stride = 1;
  #stepsUntilCheck = 1;
  #nextDispatcher = 0;

  constructor(private readonly clock: Clock) {
    if (clock !== realClock) schedulersByClock.set(clock, [...(schedulersByClock.get(clock) ?? []), this]);
  }

  /** The system's time, for use between the steps of a turn. It is short enough for V8 to inline it everywhere. */
  now(): number {
    if (!(this.cachedNow >= 0)) this.readClock();
    return this.cachedNow;
  }

  private readClock(): void {
    this.cachedNow = this.clock.now();
  }

  wake(): void {
    if (this.#awake) return;
    this.#awake = true;
    // Detached, or every handler would run in the async context of the one sender that woke the loop.
    if (!this.mustYield) scheduleDetached(this.#drainSoon);
  }

  stepped(actor: Runnable): void {
    if (--this.#stepsUntilCheck <= 0 || actor.slowSteps > 0) this.#checkTime(actor);
  }

  #checkTime(actor: Runnable): void {
    const now = performance.now();
    if (now - this.#checkedAt > SLOW_STRIDE_MS) {
      actor.slowSteps = SLOW_STEPS;
      this.#stride = 1;
    } else if (actor.slowSteps > 0) {
      actor.slowSteps--;
    } else if (this.#stride < LONGEST_STRIDE) {
      this.#stride *= 2;
    }
    this.#stepsUntilCheck = this.#stride;
    this.#checkedAt = now;
    this.mustYield = now >= this.#sliceEndsAt && !this.#mayOverrun(now);
  }

  #mayOverrun(now: number): boolean {
    return timersAreFaked() && now < this.#sliceEndsAt + OVERTIME_UNDER_FAKES_MS;
  }

  readonly #drainSoon = (): void => void Promise.resolve().then(this.#drain);

  readonly #drain = (): void => {
    if (!this.#inSlice) this.#beginSlice();
    this.cachedNow = NaN;
    const { dispatchers } = this;
    for (let idle = 0; idle < dispatchers.length;) {
      if (this.mustYield) return;
      const dispatcher = dispatchers[this.#nextDispatcher]!;
      if (!dispatcher.hasWork) idle++;
      else if (dispatcher.turn()) idle = 0;
      else return;
      if (++this.#nextDispatcher === dispatchers.length) this.#nextDispatcher = 0;
    }
    this.#awake = false;
  };

  #beginSlice(): void {
    this.#inSlice = true;
    this.#checkedAt = performance.now();
    this.#sliceEndsAt = this.#checkedAt + SLICE_MS;
    this.#stride = this.#stepsUntilCheck = 1;
    setImmediate(this.#endSlice);
  }

  readonly #endSlice = (): void => {
    const waiting = this.#awake && this.mustYield;
    this.#inSlice = this.mustYield = false;
    if (waiting) this.#drain();
  };
}
