import { RateLimit } from '../../telemetry/tracing/rate-limit.js';

/** What an operation was granted counts less and less, by a factor of e in this many milliseconds. */
const DECAY_TIME = 10_000;
const MAX_OPERATIONS = 1000;
/** A smaller bucket has no room for a reserve. */
const MIN_BURST = 5;

interface DecayingCount {
  count: number;
  at: number;
}

function decayed(granted: DecayingCount | undefined, now: number): number {
  return granted === undefined ? 0 : granted.count * Math.exp((granted.at - now) / DECAY_TIME);
}

/**
 * One token bucket for many operations. The larger an operation's recent share, the fuller the bucket must be for it.
 * So frequent ones get equal parts of whatever rare ones leave, and a rare one finds a token waiting.
 */
export class SharedBudget {
  readonly #limit: RateLimit;
  /** The one that was granted longest ago comes first. */
  readonly #operations = new Map<string, DecayingCount>();
  #all: DecayingCount | undefined;

  constructor(perSecond: number) {
    this.#limit = new RateLimit(perSecond, MIN_BURST);
  }

  take(operation: string, now: number): boolean {
    const { capacity } = this.#limit;
    const own = decayed(this.#operations.get(operation), now);
    const all = decayed(this.#all, now);
    // The root keeps the reserve above one token also when a dozen operations are frequent.
    const reserve = own === 0 ? 0 : ((capacity - 1) / 2) * Math.sqrt(own / Math.max(all, capacity));
    if (!this.#limit.take(now, reserve)) return false;

    this.#all = { count: all + 1, at: now };
    this.#operations.delete(operation);
    this.#operations.set(operation, { count: own + 1, at: now });
    if (this.#operations.size > MAX_OPERATIONS) this.#operations.delete(this.#operations.keys().next().value!);
    return true;
  }
}
