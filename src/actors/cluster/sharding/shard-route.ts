/**
 * Hot path. Sends this node's messages to one shard, and keeps them in order while the shard is handed over.
 *
 * A route without an owner buffers its messages and sends `locate` until a node answers `granted`. An owner never
 * forwards a message that it can no longer accept, because later messages could overtake it. It sends the message back
 * as `returned`. The route then stops sending, and sends the old owner a `flush`. Frames between two nodes stay in
 * order, so when `flushed` arrives, every returned message has arrived before it. The route puts those ahead of the
 * messages that it has buffered meanwhile, and locates the next owner.
 */
import type { DeadLetterReason } from '../../../probe/probe.js';
import { performance } from '../../../probe/real-time.js';
import { setImmediate } from '../../../probe/real-timers.js';
import type { Peer } from '../membership/member-list.js';
import type { NodeServices } from '../node-services.js';
import type { TransitEnvelope } from '../../remote/transit.js';
import type { BufferBudget } from './buffer-budget.js';
import type { OwnedShards } from './owned-shards.js';
import type { Placement } from './placement.js';

/** How many lease lengths a message may wait for an owner. Removing a dead owner alone takes one. */
const MAX_WAIT_IN_LEASES = 3;
const REQUEST_INTERVAL = 100;
/** A long buffer is sent this many messages at a time. Starting all their entities at once could cost the lease. */
const SLICE = 256;

interface BufferedMessage {
  readonly id: string;
  readonly envelope: TransitEnvelope;
  readonly since: number;
  readonly bytes: number;
}

/** What the routes of one region share. */
export interface RoutedRegion {
  readonly services: NodeServices;
  readonly name: string;
  readonly placement: Placement;
  readonly ownedShards: OwnedShards | undefined;
  readonly budget: BufferBudget;
  pathOf(id: string): string;
  deadLetter(reason: DeadLetterReason, id: string, envelope: TransitEnvelope): void;
}

export class ShardRoute {
  #owner: { node: string; uid: string; token: number } | undefined;
  /** The id of the flush in progress, or 0 if there is none. It tells this flush's answer from an earlier one's. */
  #flushId = 0;
  #flushCount = 0;
  #returned = new Set<BufferedMessage>();
  /** A set serves as the queue, since it gives up its first entry without moving the others. */
  #waiting = new Set<BufferedMessage>();
  #requestedAt = -Infinity;
  /** Whether a slice of `#waiting` is being sent, or the next one is scheduled. */
  #sending = false;
  /** How many messages waited after the last slice. The next also sends as many as have come since, so it catches up. */
  #leftAfterSlice = Infinity;

  constructor(
    private readonly region: RoutedRegion,
    private readonly shard: number,
  ) {}

  send(id: string, envelope: TransitEnvelope): void {
    if (this.#sending || this.#waiting.size > 0 || !this.#trySend(id, envelope))
      this.#buffer(this.#waiting, id, envelope);
  }

  granted(node: string, token: number): void {
    const peer = this.region.services.members.peers.get(node);
    if (this.#owner !== undefined || peer === undefined) return;
    this.#owner = { node, uid: peer.record.uid, token };
    this.#sendWaiting();
  }

  returned(node: string, token: number, id: string, envelope: TransitEnvelope): void {
    // The route has already left that owner. Later messages may have gone to the next one, so sending this again could
    // break the order.
    if (this.#owner?.node !== node || this.#owner.token !== token)
      return this.region.deadLetter('unreachable', id, envelope);
    this.#beginFlush();
    this.#buffer(this.#returned, id, envelope);
  }

  flushed(node: string, flush: number): void {
    if (this.#owner?.node === node && flush === this.#flushId) this.#forgetOwner();
  }

  tick(): void {
    if (this.#sending) return;
    const { members, settings, membership } = this.region.services;
    const owner = this.#owner;
    const peer = owner && members.peers.get(owner.node);
    if (owner !== undefined && peer?.record.uid !== owner.uid) this.#forgetOwner();
    else if (peer !== undefined && !this.#serves(peer)) this.#beginFlush();
    this.#sendWaiting();
    const cutoff = performance.now() - MAX_WAIT_IN_LEASES * settings.lease;
    // When the last node leaves, no owner will come. It drops the messages at once, because its entities may be waiting
    // for the replies.
    const noOwnerLeft = membership.leaving && this.#owner === undefined && this.#likelyOwner() === undefined;
    this.dropBuffered(({ since }) => noOwnerLeft || since < cutoff);
    this.#sendRequest();
  }

  dropBuffered(expired: (message: BufferedMessage) => boolean = () => true): void {
    const lost: BufferedMessage[] = [];
    for (const queue of [this.#returned, this.#waiting]) {
      for (const message of queue) {
        if (!expired(message)) break;
        queue.delete(message);
        this.region.budget.release(message.bytes);
        lost.push(message);
      }
    }
    for (const { id, envelope } of lost) this.region.deadLetter('unreachable', id, envelope);
  }

  /** While the owner's lane is full, the messages stay here, and a later tick goes on. */
  #sendWaiting(): void {
    const { budget, services } = this.region;
    const waiting = this.#waiting;
    if (this.#sending || waiting.size === 0) return;
    this.#sending = true;
    let left = SLICE + Math.max(0, waiting.size - this.#leftAfterSlice);
    // The loop also reaches messages that a listener for dead letters sends while it runs.
    for (const message of waiting) {
      if (this.#owner === undefined || services.transport.congested(this.#owner.node)) break;
      if (left-- === 0 || !this.#trySend(message.id, message.envelope)) break;
      if (waiting.delete(message)) budget.release(message.bytes);
    }
    this.#sending = left < 0;
    this.#leftAfterSlice = this.#sending ? waiting.size : Infinity;
    if (!this.#sending) return;
    setImmediate(() => {
      this.#sending = false;
      this.tick();
    });
  }

  /** Returns false if the message has to wait. */
  #trySend(id: string, envelope: TransitEnvelope): boolean {
    const { region, shard } = this;
    const { messaging, settings } = region.services;
    if (this.#owner === undefined || this.#flushId > 0) return false;
    const { node, token } = this.#owner;
    if (node === settings.name) {
      const held = region.ownedShards?.shard(shard, 'local');
      if (held === undefined) this.#owner = undefined;
      held?.deliver(id, envelope);
      return held !== undefined;
    }
    if (!messaging.open) {
      this.#beginFlush();
      return false;
    }
    const reason = messaging.send(
      node,
      region.pathOf(id),
      { kind: 'entity', region: region.name, shard, token, id },
      envelope,
    );
    if (reason !== undefined) region.deadLetter(reason, id, envelope);
    return true;
  }

  #buffer(queue: Set<BufferedMessage>, id: string, envelope: TransitEnvelope): void {
    const { region } = this;
    const bytes = region.budget.reserve(envelope.message);
    if (bytes === undefined) return region.deadLetter('mailbox-full', id, envelope);
    queue.add({ id, envelope, bytes, since: performance.now() });
    this.#sendRequest();
  }

  /** Whether the member can still be sent to as an owner. A leaving member can, until it has handed everything over. */
  #serves({ status, record }: Peer): boolean {
    return status === 'up' || (status === 'leaving' && record.regions.length > 0);
  }

  #likelyOwner(): string | undefined {
    const { ownedShards, placement, services } = this.region;
    return ownedShards?.shard(this.shard, 'local') === undefined
      ? placement.of(this.shard)?.name
      : services.settings.name;
  }

  #beginFlush(): void {
    if (this.#flushId > 0) return;
    this.#flushId = ++this.#flushCount;
    this.#requestedAt = -Infinity;
  }

  #forgetOwner(): void {
    if (this.#returned.size > 0) this.#waiting = new Set([...this.#returned, ...this.#waiting]);
    this.#returned = new Set();
    this.#owner = undefined;
    this.#flushId = 0;
    this.#requestedAt = -Infinity;
    this.#sendRequest();
  }

  /** Sends the `locate` or `flush` that the route is waiting on. Either may go unanswered, so each is repeated. */
  #sendRequest(): void {
    const { region, shard } = this;
    const { transport, messaging } = region.services;
    const seeking = this.#owner === undefined && this.#waiting.size > 0;
    if (
      (!seeking && this.#flushId === 0) ||
      !messaging.open ||
      performance.now() - this.#requestedAt < REQUEST_INTERVAL
    )
      return;
    this.#requestedAt = performance.now();
    const node = seeking ? this.#likelyOwner() : this.#owner!.node;
    const about = { region: region.name, shard };
    if (node !== undefined)
      transport.send(node, seeking ? { kind: 'locate', ...about } : { kind: 'flush', ...about, token: this.#flushId });
  }
}
