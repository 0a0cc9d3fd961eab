import { show } from '../../diagnostics/show.js';
import { detached } from '../../probe/async-context.js';
import type { Cancellable } from '../../probe/clock.js';
import { observed, type ClusterState, type Member } from '../../probe/observed.js';
import {
  ActorCell,
  Cell,
  kernelOf,
  missingPeer,
  stoppedWithoutCaller,
  type Actor,
  type ActorContext,
  type ActorRef,
  type ActorSystem,
  type Kernel,
} from '../runtime/extension.js';
import { openConnections } from './connections.js';
import { eventsUpTo, type ClusterEvent } from './membership/events.js';
import { ClusterNode } from './node.js';
import { checkToken, nodeSettings, type ClusterOptions, type RegionOptions, type SingletonOptions } from './options.js';
import { Entity } from './sharding/entity.js';
import { RegionCell } from './sharding/region-cell.js';
import { SINGLETON_ID } from './sharding/owned-shards.js';
import { entityRef } from './sharding/shard-region.js';

/** Entities that are spread over the nodes by their ids. */
export interface Region<Message = unknown> {
  /** The entity starts with its first message. Its ref stays valid when it moves to another node. */
  entity(id: string): ActorRef<Message>;
}

/** One node's membership of a cluster. */
export interface Cluster {
  readonly self: Member;
  readonly state: ClusterState;
  /** Resolves when this node has left for good: with undefined if it left on request, and otherwise with the cause. */
  readonly closed: Promise<Error | undefined>;
  /** Tells `ref` the present state as events, and then each change, until the actor stops or you cancel. */
  subscribe(ref: ActorRef<ClusterEvent>): Cancellable;
  /** Whichever actor is at `path` on `node` when a message arrives. */
  refAt<Message = unknown>(node: string, path: string): ActorRef<Message>;
  /** One actor in the whole cluster, on the oldest node that has declared it. Declare it on every node. */
  singleton<Message>(
    name: string,
    factory: () => Actor<Message>,
    options?: SingletonOptions,
  ): Promise<ActorRef<Message>>;
  /** At most one actor for each id in the whole cluster. Declare it on every node. */
  region<Message>(
    name: string,
    factory: (id: string) => Actor<Message>,
    options?: RegionOptions,
  ): Promise<Region<Message>>;
  /**
   * Puts a member out of the cluster. Its singletons and entities move once it has stopped them, or once its lease has
   * run out.
   */
  down(node: string): Promise<void>;
  /** Hands over what this node owns, and disconnects. Never rejects. `system.terminate()` does it first. */
  leave(): Promise<void>;
}

const PACKAGES = '@nats-io/transport-node@~3.4 @nats-io/jetstream@~3.4 @nats-io/kv@~3.4';
const joining = new WeakSet<Kernel>();

function facade(node: ClusterNode): Cluster {
  const { members, regions, memberStore, membership, settings } = node;
  return {
    get self() {
      return (
        members.state.members.find(({ name }) => name === node.node) ?? {
          name: node.node,
          roles: settings.roles,
          status: regions.ended ? 'removed' : 'down',
        }
      );
    },
    get state() {
      return members.state;
    },
    subscribe(ref) {
      if (typeof ref?.tell !== 'function') throw new TypeError(`subscribe() takes an actor's ref, not ${show(ref)}.`);
      return { cancel: node.subscribers.add(ref, eventsUpTo(members.state)) };
    },
    refAt(name, path) {
      checkToken("A node's name", name);
      if (typeof path !== 'string' || !path.startsWith('/user/'))
        throw new TypeError(`A path begins with /user/, and ${show(path)} does not.`);
      return node.resolver.remoteRef(name, path);
    },
    async singleton(name, factory, options = {}) {
      checkToken("A singleton's name", name);
      await detached(() => regions.declare({ kind: 'singleton', name, factory: factory as () => Actor, options }));
      return entityRef(regions, name, SINGLETON_ID);
    },
    async region(name, factory, options = {}) {
      checkToken("A region's name", name);
      await detached(() =>
        regions.declare({ kind: 'region', name, factory: factory as (id: string) => Actor, options }),
      );
      return { entity: (id) => entityRef(regions, name, id) };
    },
    async down(name) {
      checkToken("A node's name", name);
      if (!(await membership.withRetries(() => memberStore.markDown(name))))
        throw new Error(`There is no member "${name}".`);
    },
    closed: node.closed,
    leave: () =>
      stoppedWithoutCaller(node.leave(), () => node.system.topLevel().filter((cell) => cell instanceof RegionCell)),
  };
}

interface NatsLibraries {
  readonly connect: typeof import('@nats-io/transport-node').connect;
  readonly jetstream: typeof import('@nats-io/jetstream').jetstream;
  readonly Kvm: typeof import('@nats-io/kv').Kvm;
}

async function loadNats(): Promise<NatsLibraries> {
  try {
    const { connect } = await import('@nats-io/transport-node');
    const { jetstream } = await import('@nats-io/jetstream');
    const { Kvm } = await import('@nats-io/kv');
    return { connect, jetstream, Kvm };
  } catch (cause) {
    throw missingPeer('joinCluster()', PACKAGES, cause);
  }
}

async function join(system: Kernel, options: ClusterOptions): Promise<Cluster> {
  const settings = nodeSettings(system.name, options);
  const { connect, jetstream, Kvm } = await loadNats();
  const connections = await openConnections(connect, settings, system);
  if (system.phase === 'stopping') {
    await Promise.all([connections.data.close(), connections.control.close()]);
    throw new Error('The system was terminated while it joined.');
  }
  const node = new ClusterNode(system, settings, connections, { jetstream, Kvm });
  system.cluster = node;
  await node.join();
  return facade(node);
}

/** Joins the systems of the same name that use these NATS servers. Resolves when this node is up. */
export async function joinCluster(system: ActorSystem, options: ClusterOptions): Promise<Cluster> {
  const kernel = kernelOf(system, 'joinCluster');
  if (joining.has(kernel) || kernel.cluster !== undefined) throw new Error(`"${kernel.name}" is in a cluster already.`);
  joining.add(kernel);
  return detached(() => join(kernel, options)).finally(() => joining.delete(kernel));
}

/**
 * Returns a number that is higher with each new owner of a singleton or an entity. Their descendants get the same
 * number. A store that refuses a write with a lower token than it has seen is safe from an old owner that was paused in
 * the middle of a handler.
 */
export function fencingToken(context: ActorContext<never>): number {
  const cell = (context as Partial<ActorContext> | undefined)?.[observed];
  if (cell instanceof Cell && cell.ownership !== undefined) return cell.ownership.token;
  throw new TypeError('fencingToken() takes the context of a singleton or an entity, or of one of their descendants.');
}

/**
 * Stops this entity once its handler and its descendants are done. The messages that wait for it, and any later ones, go
 * to its next instance, which starts only if there are any.
 */
export function passivate(context: ActorContext<never>): void {
  const cell = (context as Partial<ActorContext> | undefined)?.[observed];
  if (!(cell instanceof ActorCell && cell.ownership instanceof Entity && cell.parent instanceof RegionCell))
    throw new TypeError('passivate() takes the context of an entity. Any other actor has context.stop().');
  cell.ownership.passivate(cell);
}
