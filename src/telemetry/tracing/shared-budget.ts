import { RateLimit } from './rate-limit.js';

/** The count of an operation's sampled traces decays by a factor of e in this many milliseconds. */
const DECAY_TIME = 10_000;
const MAX_OPERATIONS = 1000;
/** The bucket's minimum capacity. A smaller bucket would have no room to reserve tokens for rare operations. */
const MIN_BURST = 5;

interface DecayingCount {
  count: number;
  at: number;
}

function decayed(granted: DecayingCount | undefined, now: number): number {
  return granted === undefined ? 0 : granted.count * Math.exp((granted.at - now) / DECAY_TIME);
}

/**
 * One token bucket that many operations share. An operation gets a token only if it leaves a reserve in the bucket, and
 * that reserve grows with the operation's share of the recent tokens. So a rare operation finds a token waiting, and
 * the frequent operations get equal parts of the rest.
 */
export class SharedBudget {
  readonly #limit: RateLimit;
  /** The recent tokens of each operation. The operation that has gone longest without a token comes first. */
  readonly #operations = new Map<string, DecayingCount>();
  #all: DecayingCount | undefined;

  constructor(perSecond: number) {
    this.#limit = new RateLimit(perSecond, MIN_BURST);
  }

  take(operation: string, now: number): boolean {
    const { capacity } = this.#limit;
    const own = decayed(this.#operations.get(operation), now);
    const all = decayed(this.#all, now);
    // The square root keeps the reserve above one token even when a dozen operations are frequent.
    const reserve = own === 0 ? 0 : ((capacity - 1) / 2) * Math.sqrt(own / Math.max(all, capacity));
    if (!this.#limit.take(now, reserve)) return false;

    this.#all = { count: all + 1, at: now };
    this.#operations.delete(operation);
    this.#operations.set(operation, { count: own + 1, at: now });
    if (this.#operations.size > MAX_OPERATIONS) this.#operations.delete(this.#operations.keys().next().value!);
    return true;
  }
}
