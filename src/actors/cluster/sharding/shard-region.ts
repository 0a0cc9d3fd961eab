/** A region or a singleton, as this node knows it: the routes to its shards, and the shards that this node owns. */
import { show } from '../../../diagnostics/show.js';
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { DeadLetterReason } from '../../../probe/probe.js';
import { isEntityId, MAX_ID_LENGTH, type ActorRef, type Kernel } from '../../runtime/extension.js';
import type { NodeServices } from '../node-services.js';
import { ClusterRef, type RefTarget } from '../remoting/refs.js';
import { transitEnvelope, type TransitEnvelope } from '../../remote/transit.js';
import { BufferBudget, type BufferMemory } from './buffer-budget.js';
import type { OwnedShards } from './owned-shards.js';
import { Placement, shardOf } from './placement.js';
import type { RegionCell } from './region-cell.js';
import { ShardRoute, type RoutedRegion } from './shard-route.js';

export class ShardRegion implements RoutedRegion {
  readonly placement: Placement;
  /** `cell` and `ownedShards` are set when this node declares the region. */
  cell: RegionCell | undefined;
  ownedShards: OwnedShards | undefined;
  budget: BufferBudget;
  readonly routes = new Map<number, ShardRoute>();

  constructor(
    readonly services: NodeServices,
    readonly name: string,
    /** 0 for a singleton. */
    readonly shards: number,
    memory: BufferMemory,
  ) {
    this.budget = new BufferBudget(memory);
    this.placement = new Placement(services.members, name, shards === 0);
  }

  pathOf(id: string): string {
    return pathOf(this.name, id);
  }

  send(id: string, envelope: TransitEnvelope): void {
    const shard = shardOf(id, this.shards);
    let route = this.routes.get(shard);
    if (route === undefined) this.routes.set(shard, (route = new ShardRoute(this, shard)));
    route.send(id, envelope);
  }

  deadLetter(reason: DeadLetterReason, id: string, { message, sender, carried }: TransitEnvelope): void {
    const { system, resolver } = this.services;
    system.within(carried, () =>
      system.deadLetter(reason, message, sender, resolver.refAt(`/${this.name}/${id}`), this.cell),
    );
  }

  tick(): void {
    this.ownedShards?.tick();
    for (const route of this.routes.values()) route.tick();
  }

  dropBuffered(): void {
    for (const route of this.routes.values()) route.dropBuffered();
  }
}

/** The library's own regions have a name that begins with `=`. */
export function pathOf(region: string, id: string): string {
  return `${region.startsWith('=') ? `/system/${region.slice(1)}` : `/user/${region}`}/${encodeURIComponent(id)}`;
}

/** What the ref of an entity needs of `Regions`. */
export interface RegionLookup {
  readonly services: NodeServices;
  /** Whether this node has left, so that nothing can be delivered any more. */
  readonly ended: boolean;
  /** Undefined if no member has the region. */
  find(region: string): ShardRegion | undefined;
  measuredOn(region: string): ObservedActor | undefined;
}

class EntityTarget implements RefTarget {
  readonly system: Kernel;
  readonly path: string;
  readonly address: string;

  constructor(
    private readonly regions: RegionLookup,
    private readonly region: string,
    private readonly id: string,
  ) {
    this.system = regions.services.system;
    this.path = pathOf(region, id);
    this.address = `/${region}/${id}`;
  }

  get measuredOn(): ObservedActor | undefined {
    return this.regions.measuredOn(this.region);
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    const { regions } = this;
    const envelope = transitEnvelope(message, sender, carried);
    const routes = regions.ended ? undefined : regions.find(this.region);
    if (routes !== undefined) routes.send(this.id, envelope);
    else
      regions.services.messaging.deadLetter(
        regions.ended ? 'unreachable' : 'no-recipient',
        envelope,
        new ClusterRef(this),
      );
  }

  watchable(): never {
    throw new TypeError(`${this.path} cannot be watched: an entity or a singleton moves, but never ends.`);
  }
}

export function entityRef(regions: RegionLookup, region: string, id: string): ActorRef {
  if (!isEntityId(id))
    throw new TypeError(
      `An entity's id must be a string of length 1 to ${MAX_ID_LENGTH} with no lone surrogate, not ${show(id)}.`,
    );
  return new ClusterRef(new EntityTarget(regions, region, id));
}
