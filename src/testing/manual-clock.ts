import { AsyncResource } from 'node:async_hooks';
import { hasWork } from '../actors/runtime/dispatch/scheduler.js';
import type { Cancellable, Clock } from '../probe/clock.js';
import { performance } from '../probe/real-time.js';
import { nextTurn } from '../probe/real-timers.js';

/** How long `advance` waits for the actors to become idle, in milliseconds of real time. */
const MAX_WAIT_FOR_IDLE = 20_000;
const MAX_TIMERS_AT_ONCE = 100_000;

interface PendingTimer {
  readonly due: number;
  readonly fire: () => void;
}

/** A clock that moves only when it is told to. Pass it as `new ActorSystem(name, { clock })`. */
export class ManualClock implements Clock {
  #now = 0;
  readonly #timers = new Set<PendingTimer>();

  now(): number {
    return this.#now;
  }

  setTimeout(callback: () => void, ms: number): Cancellable {
    const timer = { due: this.#now + ms, fire: AsyncResource.bind(callback) };
    this.#timers.add(timer);
    return { cancel: () => void this.#timers.delete(timer) };
  }

  /** Resolves when the clock has advanced by `ms`. A handler can await it to simulate slow I/O. */
  sleep(ms: number): Promise<void> {
    return new Promise((resolve) => this.setTimeout(resolve, checked(ms)));
  }

  /** Moves the clock on at once, and fires no timer. A handler can call it to simulate slow synchronous work. */
  jump(ms: number): void {
    this.#now += checked(ms);
  }

  /**
   * Moves the clock on by `ms`, and fires each timer at its time. Before the first timer and after each one, the actors
   * on this clock run until they are idle. Call it without `ms` just to wait until they are idle.
   */
  async advance(ms = 0): Promise<void> {
    const end = this.#now + checked(ms);
    for (let atOnce = 0; ; atOnce++) {
      await this.#idle();
      const next = [...this.#timers].reduce<PendingTimer | undefined>(
        (first, timer) => (timer.due < (first?.due ?? Infinity) ? timer : first),
        undefined,
      );
      if (next === undefined || next.due > Math.max(end, this.#now)) break;
      if (next.due > this.#now) [this.#now, atOnce] = [next.due, 0];
      if (atOnce > MAX_TIMERS_AT_ONCE)
        throw new Error('Timers with no delay keep setting new ones, so time cannot advance.');
      this.#timers.delete(next);
      next.fire();
    }
    this.#now = Math.max(end, this.#now);
  }

  async #idle(): Promise<void> {
    const deadline = performance.now() + MAX_WAIT_FOR_IDLE;
    do {
      if (performance.now() > deadline)
        throw new Error(`The actors are still busy after ${MAX_WAIT_FOR_IDLE} ms. Do they send for ever?`);
      await nextTurn();
    } while (hasWork(this));
  }
}

function checked(ms: number): number {
  if (!Number.isFinite(ms) || ms < 0) throw new RangeError(`A clock moves by 0 or more milliseconds, not ${ms}.`);
  return ms;
}
