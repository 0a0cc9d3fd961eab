/** Hot path: `holds` runs before each handler of an entity or a singleton. */
import { randomUUID } from 'node:crypto';
import { performance } from 'node:perf_hooks';

/** The holder gives up this much earlier than others may take over, to allow for clocks that run at different rates. */
const MARGIN = 0.1;

/** By both clocks: the steady one stands still while the machine sleeps, and the wall clock can be set back. */
export interface Moment {
  readonly steady: number;
  readonly wall: number;
}

export function moment(): Moment {
  return { steady: performance.now(), wall: Date.now() };
}

/** One unbroken stretch of this node's membership. It counts from before a renewal was sent; others count from after. */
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
    this.#ended ||= performance.now() >= this.#steadyEnd || Date.now() >= this.#wallEnd;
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
