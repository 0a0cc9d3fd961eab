/** Hot path. One shard's entities, from this node's claim until it gives the shard up. */
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { ActorCell } from '../runtime/actor-cell.js';
import type { Actor } from '../runtime/actor.js';
import { failAsk } from '../runtime/ask.js';
import type { Tenure } from '../runtime/cell.js';
import type { SpawnOptions } from '../runtime/spawn-options.js';
import type { Lease } from './lease.js';
import { arrived, type Parcel } from './post.js';
import type { RegionCell } from './region-cell.js';

const DRAIN_POLL = 5;
/** Sweeps are half of `passivateAfter` apart, and the first may come at once. */
const IDLE_SWEEPS = 3;

export interface Blueprint {
  readonly cell: RegionCell;
  readonly factory: (id: string) => Actor;
  readonly spawn: SpawnOptions;
  /** 0 for a singleton. */
  readonly shards: number;
  readonly passivateAfter: number;
}

interface Entity {
  readonly cell: ActorCell;
  idleSweeps: number;
}

function isBusy({ cell }: Entity): boolean {
  return !cell.stopping && (cell.load > 0 || cell.interrupted);
}

export class Shard implements Tenure {
  readonly sharded: boolean;
  /** From then on it takes no message, ever. */
  closed = false;
  readonly #entities = new Map<string, Entity>();

  constructor(
    private readonly blueprint: Blueprint,
    private readonly lease: Lease,
    readonly token: number,
  ) {
    this.sharded = blueprint.shards > 0;
  }

  get size(): number {
    return this.#entities.size;
  }

  get open(): boolean {
    return !this.closed && this.holds();
  }

  holds(): boolean {
    return this.lease.holds();
  }

  deliver(id: string, parcel: Parcel): void {
    const { message, sender, carried } = parcel;
    const { cell: region } = this.blueprint;
    const entity = this.start(id, parcel);
    if (entity === undefined) return region.system.within(carried, () => region.deliver(message, sender));
    entity.idleSweeps = 0;
    entity.cell.deliver(message, sender, carried);
    arrived(parcel);
  }

  /** The entity, started if it is not running. Undefined, and reported, if it cannot be. */
  start(id: string, cause?: Parcel): Entity | undefined {
    const known = this.#entities.get(id);
    if (known?.cell.stopping === false) return known;
    const { cell: region, factory, spawn } = this.blueprint;
    let entity: Entity | undefined;
    region.system.within(cause?.carried, () => {
      try {
        const cell = new ActorCell(region, encodeURIComponent(id), () => factory(id), { ...spawn, tenure: this });
        this.#entities.set(id, (entity = { cell, idleSweeps: 0 }));
        void cell.whenStopped().then(() => this.#entities.get(id)?.cell === cell && this.#entities.delete(id));
      } catch (error) {
        failAsk(cause?.sender, error);
        region.probe?.hookFailed(error);
        region.system.failure(region, error, cause?.message, 'stop');
      }
    });
    return entity;
  }

  passivate(): void {
    for (const entity of this.#entities.values()) {
      if (isBusy(entity) || entity.cell.stashSize > 0) entity.idleSweeps = 0;
      else if (++entity.idleSweeps >= IDLE_SWEEPS) entity.cell.stop();
    }
  }

  /** Lets the entities finish their mailboxes, for up to `patience` milliseconds, and stops them. */
  async close(patience: number): Promise<void> {
    const deadline = performance.now() + patience;
    const entities = [...this.#entities.values()];
    this.closed = true;
    while (this.holds() && performance.now() < deadline && entities.some(isBusy)) await sleep(DRAIN_POLL);
    for (const { cell } of entities) cell.stop();
    for (const { cell } of entities) await cell.whenStopped();
  }
}
