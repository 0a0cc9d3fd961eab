/**
 * One system as a node of a cluster. It creates the node's services, and passes incoming frames and ticks on to them.
 */
import { warn } from '../../diagnostics/faults.js';
import { detached } from '../../probe/async-context.js';
import type { Carried } from '../../probe/envelope.js';
import type { MembershipView, ObservedActor } from '../../probe/observed.js';
import { performance } from '../../probe/real-time.js';
import { clearInterval, setInterval, sleep } from '../../probe/real-timers.js';
import { releaseReceipt, transitEnvelope, type TransitEnvelope } from '../remote/transit.js';
import {
  Receipt,
  type Actor,
  type ActorRef,
  type Drain,
  type JoinedCluster,
  type Kernel,
  type StartFailure,
  type Watchable,
} from '../runtime/extension.js';
import type { Connections } from './connections.js';
import { Bucket } from './membership/bucket.js';
import type { ClusterEvent } from './membership/events.js';
import { ExpiredMemberRemover } from './membership/expired-member-remover.js';
import { MemberList, type Peer } from './membership/member-list.js';
import { MemberStore } from './membership/member-store.js';
import { MembershipViews } from './membership/membership-views.js';
import { DOWNED, Membership } from './membership/membership.js';
import { Subscribers } from './membership/subscribers.js';
import type { NodeServices } from './node-services.js';
import type { NodeSettings } from './options.js';
import { announceKeptTrace } from './remoting/kept-traces.js';
import { RefResolver } from './remoting/ref-resolver.js';
import type { LocalNode } from './remoting/refs.js';
import { RemoteMessaging } from './remoting/remote-messaging.js';
import { RemoteWatch } from './remoting/remote-watch.js';
import { ROUND_TRIP, RoundTrips } from './remoting/round-trips.js';
import { CONFIRMATION, Transport } from './remoting/transport.js';
import { readBatch, type Frame } from './remoting/wire.js';
import { Regions } from './sharding/regions.js';
import { entityRef } from './sharding/shard-region.js';

const TICK = 100;
/** A leaving node stays connected this long, for messages that the others sent before they learned that it leaves. */
const LINGER = 300;

export class ClusterNode implements NodeServices, LocalNode, JoinedCluster {
  readonly node: string;
  readonly transport: Transport;
  readonly bucket: Bucket;
  readonly members: MemberList;
  readonly memberStore: MemberStore;
  readonly membership: Membership;
  readonly resolver: RefResolver;
  readonly messaging: RemoteMessaging;
  readonly regions: Regions = new Regions(this);
  readonly subscribers = new Subscribers();
  readonly #watch: RemoteWatch;
  readonly #remover: ExpiredMemberRemover;
  readonly #views: MembershipViews;
  readonly #roundTrips: RoundTrips;
  #timer: NodeJS.Timeout | undefined;
  #watchesRenewedAt = 0;
  #leaving: Promise<void> | undefined;
  #closing: Promise<void> | undefined;
  #expulsion: Error | undefined;
  #resolveClosed!: (cause: Error | undefined) => void;
  readonly closed = new Promise<Error | undefined>((resolve) => (this.#resolveClosed = resolve));

  constructor(
    readonly system: Kernel,
    readonly settings: NodeSettings,
    { data, control }: Connections,
    libraries: ConstructorParameters<typeof Bucket>[1],
  ) {
    const name = (this.node = settings.name);
    const holds = (uid: string): boolean => this.membership.lease?.uid === uid && this.membership.lease.holds();
    this.transport = new Transport(data, settings, control);
    this.bucket = new Bucket(control, libraries, settings);
    this.members = new MemberList(name, holds, (events, removed) => this.#changed(events, removed));
    this.memberStore = new MemberStore(this.bucket, this.members, (announcement, urgent) =>
      this.transport.announce(announcement, urgent),
    );
    this.membership = new Membership(
      settings,
      this.bucket,
      this.memberStore,
      () => this.transport.connected,
      (cause) => this.#expel(cause),
    );
    this.resolver = new RefResolver(this, name, (region, id) => entityRef(this.regions, region, id));
    this.messaging = new RemoteMessaging(system, settings, this.transport, this.members, this.resolver);
    this.#watch = new RemoteWatch(system, this.transport, this.members);
    this.#remover = new ExpiredMemberRemover(name, this.members, this.memberStore, this.membership);
    this.#roundTrips = new RoundTrips(this.members, this.transport);
    this.#views = new MembershipViews(this);
  }

  get remoteActor(): ObservedActor | undefined {
    return this.regions.measuredOn();
  }

  async join(): Promise<void> {
    const listening = this.transport.listen(
      (bytes) => readBatch(bytes, this.#receiveFrame, (reason, cause) => this.messaging.refuse('in', reason, cause)),
      (announcement, mayBeEarly) =>
        this.#closing !== undefined ||
        this.memberStore.receiveAnnouncement(announcement, mayBeEarly) ||
        mayBeEarly ||
        this.messaging.refuse('in', 'malformed'),
      (cause) => this.#expel(cause),
    );
    // Shards are handed over before the other actors stop, and the connection closes after, so that those actors can
    // still reply while they stop.
    this.system.beforeTermination.add(this.#beforeTermination);
    this.system.afterActors.add(this.leave);
    try {
      await listening;
      await this.membership.join();
      if (this.#expulsion !== undefined) throw this.#expulsion;
    } catch (error) {
      await this.#close();
      throw this.#expulsion ?? error;
    }
    if (this.#closing === undefined) this.#timer = setInterval(() => this.#tick(), TICK);
  }

  readonly leave = (): Promise<void> =>
    detached(async () => {
      await this.#handOver();
      await this.#sendBuffered();
      await this.#close();
    });

  readonly #beforeTermination = async (drain: Drain): Promise<void> => {
    const { system, regions, members, resolver } = this;
    // The last node has nobody to hand over to, so its entities have to stay while the other actors are drained.
    const isLast = !members.state.members.some(({ name, status }) => name !== this.node && status === 'up');
    for (let more = isLast; more; more = regions.buffered > 0 && drain.timeLeft > 0) {
      await drain.until(() => regions.buffered === 0);
      await drain.untilIdle(() => system.topLevel());
    }
    await this.#handOver();
    await drain.until(() => !resolver.awaitsReply);
  };

  readonly #handOver = (): Promise<void> => (this.#leaving ??= detached(() => this.#leave()));

  tell(node: string, path: string, message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    const envelope = transitEnvelope(message, sender, carried);
    if (node === this.node) return this.#deliver(path, envelope);
    const reason = this.messaging.send(node, path, { kind: 'tell', to: path }, envelope);
    if (reason !== undefined) this.messaging.deadLetter(reason, envelope, this.resolver.refAt(node + path));
  }

  fail(node: string, path: string, error: unknown): void {
    this.messaging.fail(node, path, error);
  }

  holdUp(node: string, path: string, startFailure: StartFailure | undefined): void {
    this.messaging.holdUp(node, path, startFailure);
  }

  watchable(node: string, ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    return this.#watch.watchable(node, ref, operation);
  }

  entityIn(region: string, id: string): ActorRef | undefined {
    return this.regions.find(region)?.shards ? entityRef(this.regions, region, id) : undefined;
  }

  ownSingleton(name: string, factory: () => Actor, tag: string, conflict: string): Promise<void> {
    return this.regions.declare({ kind: 'singleton', name: `=${name}`, factory, options: {}, tag, conflict });
  }

  membershipView(): MembershipView {
    return { node: this.node, ...this.members.state, regions: this.regions.loads };
  }

  membershipViews(): Promise<MembershipView[]> {
    return this.#views.gather(this.membershipView());
  }

  announceKeptTrace(notice: string): void {
    if (this.messaging.open) detached(() => announceKeptTrace(notice, this.node, this.members, this.transport));
  }

  readonly #receiveFrame = (node: string, frame: Frame, body: Buffer): void => {
    switch (frame.kind) {
      case 'tell': {
        const envelope = this.messaging.unpack(frame.to, frame, body);
        return envelope && this.#deliver(frame.to, envelope);
      }
      case 'failed': {
        const awaiting = this.resolver.awaitingAt(frame.to);
        if (awaiting instanceof Receipt) awaiting.thrown = frame.thrown === true;
        return awaiting?.fail(this.messaging.decodeFailure(body));
      }
      case 'handled': {
        if (frame.kept !== undefined) return this.system.probe?.remoting?.keptElsewhere?.(frame.kept);
        if (typeof frame.heldUp === 'string') {
          const error = body.length === 0 ? undefined : { error: this.messaging.decodeFailure(body) };
          return this.resolver
            .awaitingAt(frame.heldUp)
            ?.heldUpBy(error && { ...error, inCluster: frame.inCluster === true });
        }
        const receipt = this.resolver.awaitingAt(frame.to);
        return receipt instanceof Receipt ? receipt.release() : undefined;
      }
      case 'watch':
        return this.#watch.addWatcher(node, frame.to);
      case 'stopped':
        return this.#watch.stopped(node, frame.to);
      case 'show':
        return void this.transport.send(node, { kind: 'picture', picture: this.membershipView() });
      case 'picture':
        return this.#views.receive(node, frame.picture);
      case 'flush':
      case 'flushed':
        if (frame.region === CONFIRMATION) return this.transport.receiveConfirmation(node, frame.kind, frame.token);
        if (frame.region === ROUND_TRIP && frame.kind === 'flushed') return this.#roundTrips.answered(node);
        return this.regions.receiveFrame(node, frame, body);
      default:
        return this.regions.receiveFrame(node, frame, body);
    }
  };

  #deliver(path: string, envelope: TransitEnvelope): void {
    const { message, sender, carried } = envelope;
    const target = path.startsWith('/user/') ? this.system.actorAt(path) : this.resolver.awaitingAt(path);
    if (target === undefined)
      return this.messaging.deadLetter('no-recipient', envelope, this.resolver.refAt(this.node + path));
    if ('tell' in target) target.tell(message, sender);
    else target.deliver(message, sender, carried);
    releaseReceipt(envelope);
  }

  #tick(): void {
    this.members.refresh();
    this.#remover.tick();
    void this.#tickLanes((node) => this.members.peers.has(node));
    this.regions.tick();
    if (performance.now() - this.#watchesRenewedAt < this.settings.lease) return;
    this.#watchesRenewedAt = performance.now();
    this.#watch.renew();
  }

  async #tickLanes(isMember: (node: string) => boolean): Promise<void> {
    for (const [node, batches] of this.transport.tick(isMember)) await this.messaging.dropBatches(node, batches);
  }

  #changed(events: ClusterEvent[], removed: Peer[]): void {
    const self = this.members.peers.get(this.node);
    const isSelfDown = (event: ClusterEvent): boolean =>
      event.type === 'MemberChanged' && event.member.name === this.node && event.member.status === 'down';
    if (self?.record.status === 'down' && self.record.uid === this.membership.lease?.uid)
      this.#expel(new Error(DOWNED));
    if (this.#timer !== undefined && this.#closing === undefined && events.some(isSelfDown))
      warn('the lease of this node has run out. Its singletons and entities stop, and it joins again when it can');
    for (const { name } of removed) {
      this.#watch.nodeRemoved(name);
      this.resolver.failPending(name);
    }
    this.regions.tick();
    this.subscribers.publish(events);
  }

  /** Takes this node out of the cluster for good, without a hand-over, when it has not asked to leave. */
  #expel(cause: Error): void {
    if (this.#closing !== undefined) return;
    this.#expulsion = cause;
    if (this.#timer !== undefined) warn(`this node is out of the cluster. ${cause.message}`);
    void this.#close();
  }

  async #leave(): Promise<void> {
    const { membership, regions, settings } = this;
    const publish = (): Promise<void> => membership.publish().catch(() => {});
    if (this.#timer === undefined) return this.#close();
    membership.leaving = true;
    await Promise.all([publish(), regions.emptied()]);
    if (!this.#hasOthers()) return;
    membership.regions = [];
    await publish();
    await Promise.all([sleep(LINGER), this.#roundTrips.withAll(settings.lease / 2)]);
    await this.#sendBuffered();
  }

  #hasOthers(): boolean {
    return this.messaging.open && this.members.state.leader !== undefined;
  }

  /** Waits, for up to a lease, until the messages that this node holds back have found their owners. */
  async #sendBuffered(): Promise<void> {
    const end = performance.now() + this.settings.lease;
    while (this.#hasOthers() && this.regions.buffered > 0 && performance.now() < end) await sleep(TICK);
    if (this.#hasOthers()) this.regions.dropBuffered();
  }

  #close(): Promise<void> {
    this.membership.stop();
    clearInterval(this.#timer);
    return (this.#closing ??= Promise.resolve().then(async () => {
      const { system, members } = this;
      if (!this.membership.leaving) members.refresh();
      await this.regions.emptied();
      this.regions.end();
      await this.transport.drained(() => void this.#tickLanes((node) => members.peers.has(node)));
      await this.#tickLanes(() => false);
      if (this.transport.connected) await this.membership.withdraw();
      await this.transport.close();
      // This node's removal is the last event that subscribers get. The other members are then removed from the list
      // too, which ends this node's watches and asks to them.
      members.update(this.node, { value: undefined, revision: Infinity });
      this.subscribers.clear();
      for (const name of members.entries.keys()) members.update(name, { value: undefined, revision: Infinity });
      this.resolver.failPending();
      system.beforeTermination.delete(this.#beforeTermination);
      system.afterActors.delete(this.leave);
      if (system.cluster === this) system.cluster = undefined;
      this.#resolveClosed(this.#expulsion);
    }));
  }
}
