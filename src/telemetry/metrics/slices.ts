import { performance } from '../../probe/real-time.js';
import { nextTurn } from '../../probe/real-timers.js';

/** The length of a slice, in milliseconds. */
const SLICE = { least: 1, most: 25 };

/**
 * Cuts long work into slices, between which the event loop gets a turn. A slice is as long as the turn before it was. With
 * a fixed short one, a scrape of an overloaded process would wait for hundreds of long turns, and time out when it is needed most.
 */
export class Slices {
  #endsAt = performance.now() + SLICE.least;

  /** Whether it is time to await `next()`. */
  get spent(): boolean {
    return performance.now() >= this.#endsAt;
  }

  async next(): Promise<void> {
    const before = performance.now();
    await nextTurn();
    const now = performance.now();
    this.#endsAt = now + Math.min(SLICE.most, Math.max(SLICE.least, now - before));
  }
}

export async function inSlices(steps: Iterator<void>): Promise<void> {
  const slices = new Slices();
  while (steps.next().done !== true) if (slices.spent) await slices.next();
}
