import { RateLimit } from '../../telemetry/tracing/rate-limit.js';

/** What an operation was granted counts less and less, by a factor of e in this many milliseconds. */
const MEMORY = 10_000;
const MAX_OPERATIONS = 1000;
/** A smaller bucket has no room for a reserve. */
const LEAST_BURST = 5;

interface Granted {
  count: number;
  at: number;
}

function faded(granted: Granted | undefined, now: number): number {
  return granted === undefined ? 0 : granted.count * Math.exp((granted.at - now) / MEMORY);
}

/**
 * One token bucket for many operations. The larger an operation's recent share, the fuller the bucket must be for it.
 * So frequent ones get equal parts of whatever rare ones leave, and a rare one finds a token waiting.
 */
export class SharedBudget {
  readonly #limit: RateLimit;
  /** The one that was granted longest ago comes first. */
  readonly #operations = new Map<string, Granted>();
  #all: Granted | undefined;

  constructor(perSecond: number) {
    this.#limit = new RateLimit(perSecond, LEAST_BURST);
  }

  take(operation: string, now: number): boolean {
    const { capacity } = this.#limit;
    const own = faded(this.#operations.get(operation), now);
    const all = faded(this.#all, now);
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
