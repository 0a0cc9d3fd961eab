/** Decides for how long a series set stays once no actor holds it. */
import type { SeriesSet } from './series-set.js';

/**
 * Any idle set stays for the retention time, so that its last counts can be scraped. After that it expires, unless it is
 * `kept`: then it stays until a cap needs its room. A set that new settings have left without a use is `superseded`,
 * and gives way to a new one at once.
 */
export class IdleSets {
  retention = 0;
  /** Each holds its sets in the order in which they became idle. */
  readonly #expiring = new Set<SeriesSet>();
  readonly #kept = new Set<SeriesSet>();
  /** These are among the expiring sets too. */
  readonly #superseded = new Set<SeriesSet>();

  constructor(private readonly now: () => number) {}

  add(set: SeriesSet, kept: boolean): void {
    set.idleSince = this.now();
    (kept ? this.#kept : this.#expiring).add(set);
  }

  delete(set: SeriesSet): void {
    if (!this.#kept.delete(set) && this.#expiring.delete(set)) this.#superseded.delete(set);
  }

  /** The set must have become idle just now. */
  supersede(set: SeriesSet): void {
    this.#kept.delete(set);
    this.#expiring.add(set);
    this.#superseded.add(set);
  }

  /** Lets the kept sets expire like any other. */
  keepNone(): void {
    if (this.#kept.size === 0) return;
    const all = [...this.#kept, ...this.#expiring].sort((a, b) => a.idleSince - b.idleSince);
    this.#kept.clear();
    this.#expiring.clear();
    for (const set of all) this.#expiring.add(set);
  }

  /** A set whose time is up. */
  expired(): SeriesSet | undefined {
    return this.#expiring.size === 0 ? undefined : this.#pastRetention(this.#expiring, () => true);
  }

  /** The set that is to go first if a cap needs room. Only those that `freesRoom` accepts are of use. */
  dispensable(freesRoom: (set: SeriesSet) => boolean): SeriesSet | undefined {
    for (const set of this.#superseded) if (freesRoom(set)) return set;
    return this.#pastRetention(this.#kept, freesRoom);
  }

  #pastRetention(sets: Set<SeriesSet>, wanted: (set: SeriesSet) => boolean): SeriesSet | undefined {
    const now = this.now();
    for (const set of sets) {
      if (now - set.idleSince < this.retention) return undefined;
      if (wanted(set)) return set;
    }
    return undefined;
  }
}
