/** All regions and singletons of one node: their declaration, and the frames that concern them. */
import type { ObservedActor, RegionLoad } from '../../../probe/observed.js';
import { checkNumber, checkSpawn, isEntityId, type Actor } from '../../runtime/extension.js';
import { conflictOf, type RegionRecord } from '../membership/records.js';
import type { NodeServices } from '../node-services.js';
import { checkToken, type RegionOptions } from '../options.js';
import type { EntityFrame, Frame, ShardId } from '../remoting/wire.js';
import { BufferMemory } from './buffer-budget.js';
import { OwnedShards } from './owned-shards.js';
import { RegionCell } from './region-cell.js';
import { pathOf, ShardRegion, type RegionLookup } from './shard-region.js';

const MAX_REGIONS = 200;
const MAX_SHARDS = 10_000;
const SINGLETON_KEYS = ['role', 'bufferSize', 'dispatcher', 'mailbox', 'supervisor', 'telemetry'];

export interface Declaration {
  readonly kind: 'region' | 'singleton';
  readonly name: string;
  readonly factory: (id: string) => Actor;
  readonly options: RegionOptions;
  readonly tag?: string;
  readonly conflict?: string;
}

export class Regions implements RegionLookup {
  ended = false;
  readonly #regions = new Map<string, ShardRegion>();
  readonly #memory = new BufferMemory();
  #remote: RegionCell | undefined;

  constructor(readonly services: NodeServices) {}

  get loads(): RegionLoad[] {
    return [...this.#regions.values()].map(({ name, ownedShards, budget }) => {
      const { shards = 0, entities = 0, held = 0 } = ownedShards?.load ?? {};
      return { region: name.replace(/^=/, 'system/'), shards, entities, buffered: budget.messages + held };
    });
  }

  /** A region that this node has not declared is created from the members' records, so that it can be sent to. */
  find(name: string): ShardRegion | undefined {
    const known = this.#regions.get(name);
    const shards = known === undefined ? this.#shardsAtPeers(name) : undefined;
    if (shards !== undefined) this.#regions.set(name, new ShardRegion(this.services, name, shards, this.#memory));
    return known ?? this.#regions.get(name);
  }

  measuredOn(region?: string): ObservedActor | undefined {
    const { user } = this.services.system;
    const cell = region === undefined ? undefined : this.#regions.get(region)?.cell;
    if (cell === undefined && !user.stopping && !this.ended)
      this.#remote ??= new RegionCell(user, '$remote', 'Remote', {});
    return cell ?? this.#remote;
  }

  async declare(declaration: Declaration): Promise<void> {
    const { kind, name, factory, options, tag } = declaration;
    const { system, settings, membership } = this.services;
    checkSpawn(
      factory,
      options,
      `${kind}()`,
      kind === 'region' ? [...SINGLETON_KEYS, 'shards', 'passivateAfter'] : SINGLETON_KEYS,
    );
    const {
      role,
      bufferSize,
      shards = kind === 'region' ? 100 : 0,
      passivateAfter = 120_000,
      telemetry,
      ...spawn
    } = options;
    if (role !== undefined) checkToken('A role', role);
    checkNumber('bufferSize', bufferSize, { least: 1, whole: true });
    checkNumber('shards', options.shards, { least: 1, most: MAX_SHARDS, whole: true });
    checkNumber('passivateAfter', passivateAfter, { least: 1, infinite: true });
    if (this.ended || membership.leaving) throw new Error('This node has left the cluster.');
    if (membership.regions.length === MAX_REGIONS)
      throw new RangeError(`A node has at most ${MAX_REGIONS} regions and singletons.`);

    const isSystem = name.startsWith('=');
    const cellName = isSystem ? name.slice(1) : name;
    const cell = new RegionCell(isSystem ? system.own : system.user, cellName, cellName, {
      dispatcher: spawn.dispatcher,
      telemetry,
    });
    const runsHere = role === undefined || settings.roles.includes(role);
    try {
      await this.#agreeOn({ name, shards, tag }, runsHere, declaration.conflict);
    } catch (error) {
      cell.stop();
      throw error;
    }
    if (this.#regions.get(name)?.shards !== shards) {
      this.#regions.get(name)?.dropBuffered();
      this.#regions.set(name, new ShardRegion(this.services, name, shards, this.#memory));
    }
    const region = this.#regions.get(name)!;
    const spec = { cell, factory, spawn, shards, passivateAfter };
    const ownedShards = runsHere
      ? new OwnedShards(this.services, name, spec, region.deadLetter.bind(region))
      : undefined;
    Object.assign(region, { cell, ownedShards });
    region.budget.mostMessages = bufferSize;
    ownedShards?.tick();
    if (isSystem) return;
    // Entities start only with traffic, so the region itself counts as a started actor for the node's readiness.
    system.startUp.began();
    system.startUp.ended(false);
  }

  tick(): void {
    for (const region of this.#regions.values()) {
      region.tick();
      const shards = region.ownedShards === undefined ? this.#shardsAtPeers(region.name) : undefined;
      if (shards === undefined || shards === region.shards) continue;
      // The nodes that run the region have all been restarted with another number of shards, so the routes are stale.
      const { name, cell, budget } = region;
      this.#regions.set(
        name,
        Object.assign(new ShardRegion(this.services, name, shards, this.#memory), { cell, budget }),
      );
      region.dropBuffered();
    }
  }

  get buffered(): number {
    return this.loads.reduce((sum, { buffered }) => sum + buffered, 0);
  }

  async emptied(): Promise<void> {
    await Promise.all([...this.#regions.values()].flatMap(({ ownedShards }) => ownedShards?.emptied() ?? []));
  }

  dropBuffered(): void {
    for (const region of this.#regions.values()) region.dropBuffered();
  }

  /** Drops what is buffered and stops the regions' cells. That frees their names, so that the system can join again. */
  end(): void {
    this.ended = true;
    this.dropBuffered();
    for (const { cell } of this.#regions.values()) cell?.stop();
    this.#remote?.stop();
  }

  receiveFrame(node: string, frame: Frame & ShardId, body: Buffer): void {
    const { shard } = frame;
    const region = this.#regions.get(frame.region);
    const route = region?.routes.get(shard);
    switch (frame.kind) {
      case 'entity':
      case 'returned':
        return this.#receiveMessage(node, frame, body, region);
      case 'locate':
        return void region?.ownedShards?.locate(frame.asker ?? node, shard);
      case 'flush':
        return void this.services.transport.send(node, { ...frame, kind: 'flushed' });
      case 'flushed':
        return route?.flushed(node, frame.token);
      case 'granted':
        return route?.granted(node, frame.token);
      case 'list-leftovers': {
        const hashes = region?.ownedShards?.hashesIn(shard) ?? [];
        return void this.services.transport.send(node, { ...frame, kind: 'leftovers', hashes });
      }
      case 'leftovers':
        return region?.ownedShards?.leftoversOf(shard)?.answered(node, frame.token, frame.hashes);
    }
  }

  #receiveMessage(node: string, frame: EntityFrame, body: Buffer, region: ShardRegion | undefined): void {
    const { messaging, transport, resolver } = this.services;
    const { kind, shard, token, id } = frame;
    if (!isEntityId(id)) return messaging.refuse('in', 'malformed');
    const open = kind === 'entity' ? region?.ownedShards?.shard(shard, 'remote') : undefined;
    const held = open?.token === token ? open : undefined;
    if (kind === 'entity' && held === undefined) return void transport.send(node, { ...frame, kind: 'returned' }, body);
    const envelope = messaging.unpack(pathOf(frame.region, id), frame, body);
    if (envelope === undefined) return;
    const route = kind === 'returned' ? region?.routes.get(shard) : undefined;
    if (route !== undefined) {
      resolver.track(frame.from, undefined);
      route.returned(node, token, id, envelope);
    } else if (held !== undefined && region!.ownedShards!.belongsTo(id, shard)) {
      held.deliver(id, envelope);
    } else {
      messaging.deadLetter('no-recipient', envelope, resolver.refAt(`/${frame.region}/${id}`));
    }
  }

  #shardsAtPeers(name: string): number | undefined {
    for (const { record } of this.services.members.peers.values()) {
      const found = record.regions.find((region) => region.name === name);
      if (found !== undefined) return found.shards;
    }
    return undefined;
  }

  /**
   * Throws if another member has declared the region differently. A node that runs the region publishes its declaration
   * and then checks again, so of two that disagree at the same time, at least one finds out.
   */
  async #agreeOn(wanted: RegionRecord, runsHere: boolean, conflict: string | undefined): Promise<void> {
    const { membership, memberStore } = this.services;
    const check = async (): Promise<void> => {
      const records = await membership.withRetries(() => memberStore.readAll());
      const problem = conflictOf([wanted], records);
      if (problem !== undefined) throw new Error(conflict ?? problem);
    };
    await check();
    if (!runsHere) return;
    membership.regions = [...membership.regions, wanted];
    try {
      await membership.withRetries(() => membership.publish());
      await check();
    } catch (error) {
      membership.regions = membership.regions.filter((region) => region !== wanted);
      throw error;
    }
  }
}
