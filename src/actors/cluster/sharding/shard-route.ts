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
import type { Peer } from '../membership/member-list.js';
import type { NodeServices } from '../node-services.js';
import type { TransitEnvelope } from '../remoting/remote-messaging.js';
import type { OwnedShards } from './owned-shards.js';
import type { Placement } from './placement.js';

/** How many lease lengths a message may wait for an owner. Removing a dead owner alone takes one. */
const MAX_WAIT_IN_LEASES = 3;
const REQUEST_INTERVAL = 100;

interface BufferedMessage {
  readonly id: string;
  readonly envelope: TransitEnvelope;
  readonly since: number;
}

/** What the routes of one region share. */
export interface RoutedRegion {
  readonly services: NodeServices;
  readonly name: string;
  readonly placement: Placement;
  readonly ownedShards: OwnedShards | undefined;
  readonly bufferSize: number;
  buffered: number;
  pathOf(id: string): string;
  deadLetter(reason: DeadLetterReason, id: string, envelope: TransitEnvelope): void;
}

export class ShardRoute {
  #owner: { node: string; uid: string; token: number } | undefined;
  /** The id of the flush in progress, or 0 if there is none. It tells this flush's answer from an earlier one's. */
  #flushId = 0;
  #flushCount = 0;
  #returned: BufferedMessage[] = [];
  #waiting: BufferedMessage[] = [];
  #requestedAt = -Infinity;
  /**
   * True while the buffer is being sent. A listener for dead letters may send meanwhile, and its message must go last.
   */
  #draining = false;

  constructor(
    private readonly region: RoutedRegion,
    private readonly shard: number,
  ) {}

  send(id: string, envelope: TransitEnvelope): void {
    if (this.#draining || !this.#trySend(id, envelope)) this.#buffer(this.#waiting, id, envelope);
  }

  granted(node: string, token: number): void {
    const peer = this.region.services.members.peers.get(node);
    if (this.#owner !== undefined || peer === undefined) return;
    this.#owner = { node, uid: peer.record.uid, token };
    this.#draining = true;
    let sent = 0;
    // The loop also reaches messages that are added while it runs.
    for (const { id, envelope } of this.#waiting) {
      if (!this.#trySend(id, envelope)) break;
      sent++;
      this.region.buffered--;
    }
    this.#waiting = this.#waiting.slice(sent);
    this.#draining = false;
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
    if (this.#draining) return;
    const { members, settings, membership } = this.region.services;
    const owner = this.#owner;
    const peer = owner && members.peers.get(owner.node);
    if (owner !== undefined && peer?.record.uid !== owner.uid) this.#forgetOwner();
    else if (peer !== undefined && !this.#serves(peer)) this.#beginFlush();
    const cutoff = performance.now() - MAX_WAIT_IN_LEASES * settings.lease;
    // When the last node leaves, no owner will come. It drops the messages at once, because its entities may be waiting
    // for the replies.
    const noOwnerLeft = membership.leaving && this.#owner === undefined && this.#likelyOwner() === undefined;
    this.dropBuffered(({ since }) => noOwnerLeft || since < cutoff);
    this.#sendRequest();
  }

  dropBuffered(expired: (message: BufferedMessage) => boolean = () => true): void {
    const lost = [this.#returned, this.#waiting].flatMap((list) => {
      const kept = list.findIndex((message) => !expired(message));
      return list.splice(0, kept === -1 ? list.length : kept);
    });
    this.region.buffered -= lost.length;
    for (const { id, envelope } of lost) this.region.deadLetter('unreachable', id, envelope);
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

  #buffer(list: BufferedMessage[], id: string, envelope: TransitEnvelope): void {
    const { region } = this;
    if (region.buffered >= region.bufferSize) return region.deadLetter('mailbox-full', id, envelope);
    region.buffered++;
    list.push({ id, envelope, since: performance.now() });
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
    this.#waiting = this.#returned.concat(this.#waiting);
    this.#returned = [];
    this.#owner = undefined;
    this.#flushId = 0;
    this.#requestedAt = -Infinity;
    this.#sendRequest();
  }

  /** Sends the `locate` or `flush` that the route is waiting on. Either may go unanswered, so each is repeated. */
  #sendRequest(): void {
    const { region, shard } = this;
    const { transport, messaging } = region.services;
    const seeking = this.#owner === undefined && this.#waiting.length > 0;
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
