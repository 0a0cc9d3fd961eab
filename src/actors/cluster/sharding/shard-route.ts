/**
 * Hot path. This node's way to one shard. An owner never forwards: what it cannot take, it returns. Before the route
 * goes to another owner it flushes the old one, and puts what came back first. So order holds through a hand-over.
 */
import { performance } from 'node:perf_hooks';
import type { DeadLetterReason } from '../../../probe/probe.js';
import type { Peer } from '../membership/member-list.js';
import type { NodeServices } from '../node-services.js';
import type { TransitEnvelope } from '../remoting/remote-messaging.js';
import type { Host } from './owned-shards.js';
import type { Placement } from './placement.js';

/** How many leases a message may wait for an owner. One passes before a dead owner is removed. */
const PATIENCE = 3;
const ASK_AGAIN = 100;

interface Waiting {
  readonly id: string;
  readonly envelope: TransitEnvelope;
  readonly since: number;
}

/** What the routes of one region share. */
export interface Fleet {
  readonly parts: NodeServices;
  readonly name: string;
  readonly placement: Placement;
  readonly host: Host | undefined;
  readonly bufferSize: number;
  buffered: number;
  pathOf(id: string): string;
  deadLetter(reason: DeadLetterReason, id: string, envelope: TransitEnvelope): void;
}

export class Route {
  #owner: { node: string; uid: string; token: number } | undefined;
  /** While it is above 0, the owner is being flushed, and this tells the answer from that to an earlier flush. */
  #flush = 0;
  #flushes = 0;
  #returned: Waiting[] = [];
  #waiting: Waiting[] = [];
  #askedAt = -Infinity;
  /** A dead letter's listener may send meanwhile, and that must go last. */
  #draining = false;

  constructor(
    private readonly fleet: Fleet,
    private readonly shard: number,
  ) {}

  send(id: string, envelope: TransitEnvelope): void {
    if (this.#draining || !this.#pass(id, envelope)) this.#hold(this.#waiting, id, envelope);
  }

  granted(node: string, token: number): void {
    const peer = this.fleet.parts.members.peers.get(node);
    if (this.#owner !== undefined || peer === undefined) return;
    this.#owner = { node, uid: peer.record.uid, token };
    this.#draining = true;
    let passed = 0;
    // Also over what is added meanwhile.
    for (const { id, envelope } of this.#waiting) {
      if (!this.#pass(id, envelope)) break;
      passed++;
      this.fleet.buffered--;
    }
    this.#waiting = this.#waiting.slice(passed);
    this.#draining = false;
  }

  returned(node: string, token: number, id: string, envelope: TransitEnvelope): void {
    // Later messages may have gone to the next owner by now.
    if (this.#owner?.node !== node || this.#owner.token !== token)
      return this.fleet.deadLetter('unreachable', id, envelope);
    this.#beginFlush();
    this.#hold(this.#returned, id, envelope);
  }

  flushed(node: string, flush: number): void {
    if (this.#owner?.node === node && flush === this.#flush) this.#leaveOwner();
  }

  tick(): void {
    if (this.#draining) return;
    const { members, settings, membership } = this.fleet.parts;
    const owner = this.#owner;
    const peer = owner && members.peers.get(owner.node);
    if (owner !== undefined && peer?.record.uid !== owner.uid) this.#leaveOwner();
    else if (peer !== undefined && !this.#serves(peer)) this.#beginFlush();
    const oldest = performance.now() - PATIENCE * settings.lease;
    // The last node has nobody to wait for, and its entities may be waiting for these.
    const hopeless = membership.leaving && this.#owner === undefined && this.#whomToAsk() === undefined;
    this.giveUp(({ since }) => hopeless || since < oldest);
    this.#ask();
  }

  giveUp(expired: (waiting: Waiting) => boolean = () => true): void {
    const lost = [this.#returned, this.#waiting].flatMap((list) => {
      const kept = list.findIndex((waiting) => !expired(waiting));
      return list.splice(0, kept === -1 ? list.length : kept);
    });
    this.fleet.buffered -= lost.length;
    for (const { id, envelope } of lost) this.fleet.deadLetter('unreachable', id, envelope);
  }

  /** Returns false if the message has to wait. */
  #pass(id: string, envelope: TransitEnvelope): boolean {
    const { fleet, shard } = this;
    const { messaging, settings } = fleet.parts;
    if (this.#owner === undefined || this.#flush > 0) return false;
    const { node, token } = this.#owner;
    if (node === settings.name) {
      const held = fleet.host?.shard(shard, 'local');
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
      fleet.pathOf(id),
      { kind: 'entity', region: fleet.name, shard, token, id },
      envelope,
    );
    if (reason !== undefined) fleet.deadLetter(reason, id, envelope);
    return true;
  }

  #hold(list: Waiting[], id: string, envelope: TransitEnvelope): void {
    const { fleet } = this;
    if (fleet.buffered >= fleet.bufferSize) return fleet.deadLetter('mailbox-full', id, envelope);
    fleet.buffered++;
    list.push({ id, envelope, since: performance.now() });
    this.#ask();
  }

  /** One that is leaving does, until it has handed everything over. */
  #serves({ status, record }: Peer): boolean {
    return status === 'up' || (status === 'leaving' && record.regions.length > 0);
  }

  #whomToAsk(): string | undefined {
    const { host, placement, parts } = this.fleet;
    return host?.shard(this.shard, 'local') === undefined ? placement.of(this.shard)?.name : parts.settings.name;
  }

  #beginFlush(): void {
    if (this.#flush > 0) return;
    this.#flush = ++this.#flushes;
    this.#askedAt = -Infinity;
  }

  #leaveOwner(): void {
    this.#waiting = this.#returned.concat(this.#waiting);
    this.#returned = [];
    this.#owner = undefined;
    this.#flush = 0;
    this.#askedAt = -Infinity;
    this.#ask();
  }

  #ask(): void {
    const { fleet, shard } = this;
    const { transport, messaging } = fleet.parts;
    const seeking = this.#owner === undefined && this.#waiting.length > 0;
    if ((!seeking && this.#flush === 0) || !messaging.open || performance.now() - this.#askedAt < ASK_AGAIN) return;
    this.#askedAt = performance.now();
    const node = seeking ? this.#whomToAsk() : this.#owner!.node;
    const about = { region: fleet.name, shard };
    if (node !== undefined)
      transport.send(node, seeking ? { kind: 'locate', ...about } : { kind: 'flush', ...about, token: this.#flush });
  }
}
