/** Hot path. One shard's entities, from this node's claim until it gives the shard up. */
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import type { Lease } from '../membership/lease.js';
import type { TransitEnvelope } from '../../remote/transit.js';
import { Entity, type EntityHome, type EntitySpec } from './entity.js';
import type { Leftovers } from './leftovers.js';

const DRAIN_POLL = 5;
/**
 * A busy shard whose entities have to stop together accepts all messages for the first tenth of the timeout, then only this node's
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

  /**
   * Stops the entities when they are idle, or after `timeout` milliseconds. From the moment that `canMoveApart` is true,
   * the shard refuses all messages, and each entity stops on its own. Until then they stop together, and the shard shuts
   * only step by step, because a busy entity may be waiting for a reply from another that nobody else can start yet.
   */
  async close(timeout: number, canMoveApart: () => boolean): Promise<void> {
    const began = performance.now();
    let apart = false;
    for (let spent = 0; spent < 1 && this.holds(); spent = (performance.now() - began) / timeout) {
      apart ||= canMoveApart();
      this.#accepts = apart || spent >= ACCEPT_UNTIL.local ? 'none' : spent >= ACCEPT_UNTIL.all ? 'local' : 'all';
      let busy = false;
      for (const entity of this.entities.values()) {
        if (!entity.idle) busy = true;
        else if (apart) void entity.handOver();
        if (busy && !apart) break;
      }
      if (!busy) break;
      await sleep(DRAIN_POLL);
    }
    this.#accepts = 'none';
    this.ended = true;
    await Promise.all([...this.entities.values()].map((entity) => entity.handOver()));
  }
}
