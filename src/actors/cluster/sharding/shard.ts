/** Hot path. One shard's entities, from this node's claim until it gives the shard up. */
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import { ActorCell, failAsk, type Actor, type ShardOwnership, type SpawnOptions } from '../../runtime/extension.js';
import type { Lease } from '../membership/lease.js';
import { releaseReceipt, type TransitEnvelope } from '../remoting/remote-messaging.js';
import type { RegionCell } from './region-cell.js';

const DRAIN_POLL = 5;
/**
 * A busy shard that is closing accepts all messages for the first tenth of the timeout, then only this node's until a
 * fifth has passed, and then none.
 */
const ACCEPT_UNTIL = { all: 0.1, local: 0.2 };
/**
 * An entity is passivated at its third idle sweep. Sweeps are half of `passivateAfter` apart, and the first may come
 * right after its last message.
 */
const IDLE_SWEEPS = 3;

/** How a region's entities are created and passivated. */
export interface EntitySpec {
  readonly cell: RegionCell;
  readonly factory: (id: string) => Actor;
  readonly spawn: SpawnOptions;
  /** 0 for a singleton. */
  readonly shards: number;
  readonly passivateAfter: number;
}

class Entity implements ShardOwnership {
  cell!: ActorCell;
  idleSweeps = 0;

  constructor(
    private readonly lease: Lease,
    readonly token: number,
    readonly sharded: boolean,
  ) {}

  get busy(): boolean {
    return !this.cell.stopping && (this.cell.load > 0 || this.cell.interrupted);
  }

  mayRun(): boolean {
    this.idleSweeps = 0;
    return this.lease.holds();
  }
}

export class Shard {
  closing = false;
  /**
   * Whose messages the shard accepts. This only ever narrows, so the messages that it accepts from one node have no
   * gap.
   */
  #accepts: 'all' | 'local' | 'none' = 'all';
  readonly #entities = new Map<string, Entity>();

  constructor(
    private readonly spec: EntitySpec,
    private readonly lease: Lease,
    readonly token: number,
  ) {}

  get size(): number {
    return this.#entities.size;
  }

  accepts(from: 'local' | 'remote'): boolean {
    return (this.#accepts === 'all' || this.#accepts === from) && this.holds();
  }

  holds(): boolean {
    return this.lease.holds();
  }

  deliver(id: string, envelope: TransitEnvelope): void {
    const { message, sender, carried } = envelope;
    const { cell: region } = this.spec;
    const entity = this.start(id, envelope);
    if (entity === undefined) return region.system.within(carried, () => region.deliver(message, sender));
    entity.cell.deliver(message, sender, carried);
    releaseReceipt(envelope);
  }

  /** Returns the entity, and starts it if it is not running. If that fails, it reports why and returns undefined. */
  start(wanted: string, cause?: TransitEnvelope): Entity | undefined {
    const known = this.#entities.get(wanted);
    if (known?.cell.stopping === false) return known;
    // The id is copied, because it may be a substring of a frame's head, and V8 would then keep the whole head alive.
    const id = structuredClone(wanted);
    const { cell: region, factory, spawn, shards } = this.spec;
    let entity: Entity | undefined;
    region.system.within(cause?.carried, () => {
      try {
        const ownership = new Entity(this.lease, this.token, shards > 0);
        const cell = (ownership.cell = new ActorCell(region, encodeURIComponent(id), () => factory(id), {
          ...spawn,
          ownership,
        }));
        this.#entities.set(id, (entity = ownership));
        void cell.whenStopped().then(() => this.#entities.get(id)?.cell === cell && this.#entities.delete(id));
      } catch (error) {
        failAsk(cause?.sender, error);
        region.countFailure(error);
        region.system.failure(region, error, cause?.message, 'stop');
      }
    });
    return entity;
  }

  passivate(): void {
    for (const entity of this.#entities.values()) {
      if (entity.busy || entity.cell.stashSize > 0) entity.idleSweeps = 0;
      else if (++entity.idleSweeps >= IDLE_SWEEPS) entity.cell.stop();
    }
  }

  /**
   * Stops the entities as soon as all are idle, or after `timeout` milliseconds. It refuses new messages only step by
   * step, because a busy entity may be waiting for a reply from one that is being handed over too.
   */
  async close(timeout: number): Promise<void> {
    const began = performance.now();
    this.closing = true;
    for (let spent = 0; spent < 1 && this.holds() && this.#isBusy(); spent = (performance.now() - began) / timeout) {
      this.#accepts = spent < ACCEPT_UNTIL.all ? 'all' : spent < ACCEPT_UNTIL.local ? 'local' : 'none';
      await sleep(DRAIN_POLL);
    }
    this.#accepts = 'none';
    const cells = [...this.#entities.values()].map(({ cell }) => cell);
    for (const cell of cells) cell.stop();
    for (const cell of cells) await cell.whenStopped();
  }

  #isBusy(): boolean {
    for (const { busy } of this.#entities.values()) if (busy) return true;
    return false;
  }
}
