import { performance } from '../../probe/real-time.js';
import { nextTurn, sleep } from '../../probe/real-timers.js';

/**
 * After a pause, so many packets may go at once. Linux's default receive buffer holds about 90 of ours, and other
 * processes write to it too.
 */
const BURST = 16;

/** Spreads packets over time. Its timers do not keep the process alive. */
export class Pace {
  #due = -Infinity;

  constructor(private readonly perSecond: number) {}

  /** Resolves when the next packet may go, and never before the event loop has had a turn. */
  next(): Promise<void> {
    const now = performance.now();
    const gap = 1000 / this.perSecond;
    this.#due = Math.max(this.#due, now - BURST * gap) + gap;
    return this.#due > now ? sleep(this.#due - now, { ref: false }) : nextTurn();
  }
}
