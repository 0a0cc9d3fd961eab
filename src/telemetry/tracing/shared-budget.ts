import { RateLimit } from './rate-limit.js';

/** The count of a group's tokens decays by a factor of e in this many milliseconds. */
const DECAY_TIME = 10_000;
const MAX_GROUPS = 1000;
/** The bucket's minimum capacity. A smaller bucket would have no room to reserve tokens for rare groups. */
const MIN_BURST = 5;

type Group = string | number;

interface DecayingCount {
  count: number;
  at: number;
  /** Until when the group is refused without a new look at its share. */
  refusedUntil: number;
}

function decayed(granted: DecayingCount | undefined, now: number): number {
  return granted === undefined ? 0 : granted.count * Math.exp((granted.at - now) / DECAY_TIME);
}

/**
 * One token bucket that many groups share. A group gets a token only if it leaves a reserve in the bucket, and that
 * reserve grows with the group's share of the recent tokens. So a rare group finds a token waiting, and the frequent
 * groups get equal parts of the rest.
 */
export class SharedBudget {
  readonly #limit: RateLimit;
  /** The recent tokens of each group. The group that has gone longest without a token comes first. */
  readonly #groups = new Map<Group, DecayingCount>();
  #all: DecayingCount | undefined;
  /** Milliseconds. In this time the bucket gains a hundredth of a token. */
  readonly #refusalLasts: number;

  constructor(perSecond: number, burst = perSecond) {
    this.#limit = new RateLimit(perSecond, Math.max(MIN_BURST, burst));
    this.#refusalLasts = 10 / perSecond;
  }

  /** Hot path: `take` for one group. Under load nearly every answer is no, which then stands for a moment. */
  takeFor(group: Group, now: number): boolean {
    const granted = this.#groups.get(group);
    if (granted !== undefined && now < granted.refusedUntil) return false;
    if (this.take([group], now)) return true;
    if (granted !== undefined) granted.refusedUntil = now + this.#refusalLasts;
    return false;
  }

  /**
   * A taker may belong to several groups, from a wide one to a narrow one. It leaves the mean of their reserves, so
   * takers that each seem rare, but together fill one wide group, still leave something for the other wide groups.
   */
  take(groups: readonly Group[], now: number): boolean {
    if (!this.#limit.hasToken(now)) return false;
    const { capacity } = this.#limit;
    const all = decayed(this.#all, now);
    let shares = 0;
    // The square root keeps the reserve above one token even when a dozen groups are frequent.
    for (const group of groups) shares += Math.sqrt(decayed(this.#groups.get(group), now) / Math.max(all, capacity));
    if (!this.#limit.take(now, ((capacity - 1) / 2) * (shares / groups.length))) return false;

    this.#all = { count: all + 1, at: now, refusedUntil: now };
    for (const group of groups) {
      const count = decayed(this.#groups.get(group), now) + 1;
      this.#groups.delete(group);
      this.#groups.set(group, { count, at: now, refusedUntil: now });
      if (this.#groups.size > MAX_GROUPS) this.#groups.delete(this.#groups.keys().next().value!);
    }
    return true;
  }
}
