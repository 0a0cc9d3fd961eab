/**
 * Hot path: `holds` runs before each handler of an entity or a singleton.
 *
 * A lease is a node's right, for a limited time, to run singletons and entities. It keeps two nodes from running the
 * same one. The node renews its lease by writing its member record to the bucket. It then trusts the lease for 90% of
 * its length, counted from just before it sent that write. The other nodes count the whole length from when they saw
 * the write, which is later. Only then do they remove the record, by a compare-and-set that fails if the node has
 * renewed meanwhile, and only after that can they claim its shards. So a node that is cut off or paused has stopped
 * starting handlers before another node takes over, and the clocks need not show the same time. A lease that has run
 * out never holds again: the node has to take a new one, with a new `uid`.
 */
import { randomUUID } from 'node:crypto';
import { performance, wallTime } from '../../../probe/real-time.js';

/** The holder gives up this much earlier than others may take over, to allow for clocks that run at different rates. */
const MARGIN = 0.1;

/**
 * A time by two clocks, as neither is enough: the monotonic clock stands still while the machine sleeps, and the wall
 * clock can be set back.
 */
export interface Moment {
  readonly steady: number;
  readonly wall: number;
}

export function moment(): Moment {
  return { steady: performance.now(), wall: wallTime() };
}

/** One uninterrupted period of this node's membership. */
export class Lease {
  readonly uid: string = randomUUID();
  #steadyEnd = 0;
  #wallEnd = 0;
  #ended = false;

  constructor(
    private readonly length: number,
    from: Moment,
  ) {
    this.#runFrom(from);
  }

  holds(): boolean {
    this.#ended ||= performance.now() >= this.#steadyEnd || wallTime() >= this.#wallEnd;
    return !this.#ended;
  }

  renewed(sentAt: Moment): void {
    if (this.holds()) this.#runFrom(sentAt);
  }

  end(): void {
    this.#ended = true;
  }

  #runFrom({ steady, wall }: Moment): void {
    this.#steadyEnd = steady + this.length * (1 - MARGIN);
    this.#wallEnd = wall + this.length * (1 - MARGIN);
  }
}
