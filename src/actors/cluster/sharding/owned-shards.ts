/**
 * The shards of one region that this node owns. It claims those that it should have, and hands over the rest.
 *
 * A hand-over moves a shard without ever running an entity on two nodes. `Placement` says which node should own a
 * shard, but the owner is the node whose claim is in the shard's key in the bucket. When the owner leaves, or sees that
 * the shard now belongs on another node, it closes the shard: it lets the entities work off their mailboxes, stops
 * them, and only then clears the key. The next owner claims the key by compare-and-set, when a sender asks it for the
 * shard (`locate`) or, for a singleton, on its own. It does so only if the key is clear or the lease of the old claim
 * has ended. Until then it passes each `locate` on to the old owner. The revision of the claim is the fencing token.
 * Senders buffer their messages meanwhile, and shard-route.ts explains how those stay in order.
 *
 * A busy entity must not hold up its neighbours, least of all one that it is asking. So an owner whose entities do not all
 * stop at once marks its claim with `leftovers`. The next owner may then claim the shard, and start any entity except
 * those that the old one still runs (leftovers.ts). To a node that does not know that mark, the claim stands as it did.
 */
import { warn } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import { hash } from '../../runtime/extension.js';
import { Fatal } from '../membership/bucket.js';
import { isOwnerRecord, type OwnerRecord } from '../membership/records.js';
import type { NodeServices } from '../node-services.js';
import { Entity, type EntityHome, type EntitySpec } from './entity.js';
import { Leftovers } from './leftovers.js';
import { Placement, shardOf } from './placement.js';
import { Shard } from './shard.js';

export const SINGLETON_ID = 'singleton';
/** The least time between two starts of a singleton that has stopped by itself. */
const RESTART_PAUSE = 1000;
/** The entities that have not stopped this long after their shard began to close are its leftovers. */
const LEFTOVERS_AFTER = 50;

export class OwnedShards {
  readonly #placement: Placement;
  readonly #shards = new Map<number, Shard>();
  /** For each shard, the one claim or release that is in progress. */
  readonly #reconciling = new Map<number, Promise<void>>();
  readonly #closing = new Set<Promise<void>>();
  /** For each shard, the token of the claim that was last closed with no leftovers of anybody's remaining. */
  readonly #closedTokens = new Map<number, number>();
  #sweptAt: number;
  #startedAt = -Infinity;

  constructor(
    private readonly services: NodeServices,
    private readonly region: string,
    private readonly spec: EntitySpec,
    private readonly deadLetter: EntityHome['deadLetter'],
  ) {
    this.#placement = new Placement(services.members, region, spec.shards === 0);
    this.#sweptAt = services.system.clock.now();
  }

  get load(): { shards: number; entities: number; held: number } {
    const owned = [...this.#shards.values()].filter((shard) => shard.holds());
    return {
      // A shard that has only leftovers here is counted by its next owner.
      shards: owned.filter(({ offered }) => !offered).length,
      entities: owned.reduce((sum, { load }) => sum + load.running, 0),
      held: owned.reduce((sum, { load }) => sum + load.held, 0),
    };
  }

  /** The hashes of the ids that run here, or may still start here for messages that were accepted. */
  hashesIn(shard: number): number[] {
    return [...new Set([...(this.#shards.get(shard)?.entities.keys() ?? [])].map((id) => hash(id)))];
  }

  leftoversOf(shard: number): Leftovers | undefined {
    return this.#shards.get(shard)?.leftovers;
  }

  /** Returns the shard if this node owns it and it still accepts messages from such a sender. */
  shard(shard: number, from: 'local' | 'remote'): Shard | undefined {
    const held = this.#shards.get(shard);
    return held?.accepts(from) === true ? held : undefined;
  }

  belongsTo(id: string, shard: number): boolean {
    const { shards } = this.spec;
    return shards === 0 ? id === SINGLETON_ID : shardOf(id, shards) === shard;
  }

  /**
   * Handles a request from `node`, which has messages for the shard. The answer, `granted`, is sent only if this node
   * owns the shard. Without an answer, `node` asks again.
   */
  async locate(node: string, shard: number): Promise<void> {
    await this.reconcile(shard, node);
    const { transport, settings } = this.services;
    const held = this.shard(shard, node === settings.name ? 'local' : 'remote');
    if (held !== undefined) transport.send(node, { kind: 'granted', region: this.region, shard, token: held.token });
  }

  /** Claims the shard's key if the shard belongs on this node, or releases this node's claim if not. Never rejects. */
  reconcile(shard: number, asker = this.services.settings.name): Promise<void> {
    if (this.#shards.has(shard) || shard < 0 || shard >= Math.max(1, this.spec.shards)) return Promise.resolve();
    let reconciling = this.#reconciling.get(shard);
    if (reconciling === undefined) {
      reconciling = this.#claimOrRelease(shard, asker)
        .catch((error: unknown) => (error instanceof Fatal ? warn(error.message) : undefined))
        .finally(() => this.#reconciling.delete(shard));
      this.#reconciling.set(shard, reconciling);
    }
    return reconciling;
  }

  tick(): void {
    const { membership, settings, system } = this.services;
    for (const [number, shard] of this.#shards) {
      const preferred = this.#placement.of(number);
      const unwanted = membership.leaving || (preferred?.status === 'up' && preferred.name !== settings.name);
      if (!shard.holds() || (unwanted && !shard.closing)) this.#handOver(number, shard);
      shard.leftovers?.tick();
    }
    const { shards, passivateAfter } = this.spec;
    if (shards === 0) return this.#keepSingleton();
    if (system.clock.now() - this.#sweptAt < passivateAfter / 2) return;
    this.#sweptAt = system.clock.now();
    for (const shard of this.#shards.values()) shard.sweep();
  }

  /** For a node that is leaving, or has lost its lease. Resolves when all its entities have stopped. */
  async emptied(): Promise<void> {
    do {
      this.tick();
      await Promise.all([...this.#reconciling.values(), ...this.#closing]);
    } while (this.#shards.size + this.#closing.size > 0);
  }

  #keepSingleton(): void {
    const shard = this.#shards.get(0);
    if (shard === undefined) {
      if (this.#isWanted(0)) void this.reconcile(0);
    } else if (
      !shard.closing &&
      shard.holds() &&
      shard.entities.size === 0 &&
      performance.now() - this.#startedAt > RESTART_PAUSE
    ) {
      this.#startedAt = performance.now();
      new Entity(shard, SINGLETON_ID).start();
    }
  }

  #isWanted(shard: number): boolean {
    return !this.services.membership.leaving && this.#placement.of(shard)?.name === this.services.settings.name;
  }

  async #claimOrRelease(shard: number, asker: string): Promise<void> {
    const { bucket, memberStore, membership, transport, settings } = this.services;
    const { lease } = membership;
    if (lease?.holds() !== true) return;
    const key = this.#keyOf(shard);
    const { value: owner, revision } = await bucket.read(key, isOwnerRecord);
    const isOurs = owner?.uid === lease.uid;
    const hasLeftovers = owner?.leftovers === true && !isOurs;
    const waited = revision === this.#closedTokens.get(shard) || owner?.after?.uid === lease.uid;
    const inherited = waited ? undefined : owner?.after;
    const after = hasLeftovers ? { node: owner.node, uid: owner.uid, since: revision } : inherited;
    if (!this.#isWanted(shard)) {
      // A claim whose answer was lost has never waited for the leftovers, so the mark is put back.
      const released = after && { node: after.node, uid: after.uid, leftovers: true };
      return void (isOurs && (await bucket.write(key, released, revision)));
    }
    // Another node still owns the shard, so the request goes to it. That node answers the asker if it still runs the
    // shard, and otherwise releases its claim.
    if (owner !== undefined && !isOurs && !hasLeftovers && !(await memberStore.hasLeaseEnded(owner, revision)))
      return void transport.send(owner.node, { kind: 'locate', region: this.region, shard, asker });
    // Claim only once the member list shows this lease. A lease that is still being acquired may not be in the bucket
    // yet, and other nodes would take its claim for an expired one.
    if (this.#placement.of(shard)?.record.uid !== lease.uid) return;
    const claim: OwnerRecord = { node: settings.name, uid: lease.uid, after };
    const token = await bucket.write(key, claim, revision);
    if (token === undefined || !lease.holds()) return;
    const claimed = new Shard(this.spec, lease, token, this.deadLetter);
    claimed.leftovers =
      after &&
      new Leftovers(this.services, { region: this.region, shard, token }, after, () => claimed.leftoversChanged());
    this.#shards.set(shard, claimed);
    this.tick();
  }

  #keyOf(shard: number): string {
    return `owners.${this.region}.${shard}`;
  }

  #handOver(number: number, shard: Shard): void {
    const forget = (): unknown => this.#shards.get(number) === shard && this.#shards.delete(number);
    // Without a lease there is no claim to release. The shard is forgotten at once, so that a handler that hangs cannot
    // keep this node from claiming it again under a new lease.
    if (!shard.holds()) forget();
    shard.closing = true;
    const closing: Promise<void> = this.#close(number, shard)
      .then(async () => void (forget() === true && (await this.reconcile(number))))
      .finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }

  async #close(number: number, shard: Shard): Promise<void> {
    const timeout = this.services.settings.lease;
    // A claim has room for one node's leftovers, so the shard stays open here until the previous owner has none.
    while (shard.leftovers !== undefined && shard.holds()) await sleep(LEFTOVERS_AFTER);
    if (shard.leftovers === undefined) this.#closedTokens.set(number, shard.token);
    let done = false;
    const closed = shard.close(timeout, () => this.#canOffer()).then(() => void (done = true));
    const mark: OwnerRecord = { node: this.services.settings.name, uid: shard.lease.uid, leftovers: true };
    while (!shard.offered) {
      await Promise.race([closed, sleep(LEFTOVERS_AFTER, { ref: false })]);
      if (done || !shard.holds()) break;
      if (shard.accepts('local') || !this.#canOffer()) continue;
      // If the revision has changed, an earlier try has succeeded after all.
      shard.offered = await this.services.bucket.write(this.#keyOf(number), mark, shard.token).then(
        () => true,
        () => false,
      );
    }
    await closed;
  }

  /** Whether another node can take a shard over while this one has leftovers. A singleton has no neighbours to move. */
  #canOffer(): boolean {
    const { members, settings } = this.services;
    const others = [...members.peers.values()]
      .filter(({ name, record }) => name !== settings.name && record.regions.some((it) => it.name === this.region))
      .map(({ record }) => record);
    return (
      this.spec.shards > 0 &&
      others.some(({ status }) => status === 'up') &&
      others.every(({ knowsLeftovers }) => knowsLeftovers === true)
    );
  }
}
