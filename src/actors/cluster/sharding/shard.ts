/** Hot path. One shard's entities, from this node's claim until it gives the shard up. */
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import type { Lease } from '../membership/lease.js';
import type { TransitEnvelope } from '../remoting/remote-messaging.js';
import { Entity, type EntityHome, type EntitySpec } from './entity.js';
import type { Leftovers } from './leftovers.js';

const DRAIN_POLL = 5;
/**
 * A busy shard that closes as a whole accepts all messages for the first tenth of the timeout, then only this node's
 * until a fifth has passed, and then none.
 */
const ACCEPT_UNTIL = { all: 0.1, local: 0.2 };

export class Shard implements EntityHome {
  readonly entities = new Map<string, Entity>();
  readonly load = { running: 0, held: 0 };
  /** The entities that the previous owner still runs. Undefined once there are none. */
  leftovers: Leftovers | undefined;
  closing = false;
  /** Whether the claim is marked with `leftovers`, so that the next owner may take it. */
  offered = false;
  ended = false;
  /**
   * Whose messages the shard accepts. This only ever narrows, so the messages that it accepts from one node have no
   * gap.
   */
  #accepts: 'all' | 'local' | 'none' = 'all';

  constructor(
    readonly spec: EntitySpec,
    readonly lease: Lease,
    readonly token: number,
    readonly deadLetter: EntityHome['deadLetter'],
  ) {}

  accepts(from: 'local' | 'remote'): boolean {
    return (this.#accepts === 'all' || this.#accepts === from) && this.holds();
  }

  holds(): boolean {
    return this.lease.holds();
  }

  runsElsewhere(id: string): boolean {
    return this.leftovers?.has(id) === true;
  }

  deliver(id: string, envelope: TransitEnvelope): void {
    // The id is copied, because it may be a substring of a frame's head, and V8 would then keep the whole head alive.
    (this.entities.get(id) ?? new Entity(this, structuredClone(id))).deliver(envelope);
  }

  /** Starts the entities that have messages, and that the previous owner has stopped meanwhile. */
  leftoversChanged(): void {
    if (this.leftovers?.none === true) this.leftovers = undefined;
    if (this.load.held > 0) for (const entity of [...this.entities.values()]) entity.resume();
  }

  sweep(): void {
    for (const entity of this.entities.values()) entity.sweep();
  }

  /** Refuses all messages from now on, and stops each entity as soon as it is idle, or after `timeout` milliseconds. */
  closeOneByOne(timeout: number): Promise<void> {
    this.#accepts = 'none';
    return this.#close(timeout, () => {
      for (const entity of this.entities.values()) if (entity.idle) void entity.handOver();
      return this.entities.size === 0;
    });
  }

  /**
   * Stops the entities as soon as all are idle, or after `timeout` milliseconds. It refuses new messages only step by
   * step, because a busy entity may be waiting for a reply from another, which nobody else can start yet.
   */
  closeAsWhole(timeout: number): Promise<void> {
    return this.#close(timeout, (spent) => {
      this.#accepts = spent < ACCEPT_UNTIL.all ? 'all' : spent < ACCEPT_UNTIL.local ? 'local' : 'none';
      for (const { idle } of this.entities.values()) if (!idle) return false;
      return true;
    });
  }

  /** `done` is given the share of the timeout that has been spent. */
  async #close(timeout: number, done: (spent: number) => boolean): Promise<void> {
    const began = performance.now();
    for (let spent = 0; spent < 1 && this.holds() && !done(spent); spent = (performance.now() - began) / timeout)
      await sleep(DRAIN_POLL);
    this.#accepts = 'none';
    this.ended = true;
    await Promise.all([...this.entities.values()].map((entity) => entity.handOver()));
  }
}
