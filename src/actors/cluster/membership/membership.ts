/** Keeps this node's own lease: takes it, renews it, takes a new one when it has run out, and gives it up. */
import { randomUUID } from 'node:crypto';
import { warn } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import type { NodeSettings } from '../options.js';
import { Fatal, type Bucket } from './bucket.js';
import { Lease, moment } from './lease.js';
import type { MemberStore } from './member-store.js';
import { conflictOf, type MemberRecord, type RegionRecord } from './records.js';

export const DOWNED = 'It has been marked as down.';
const RENEWALS_IN_LEASE = 5;
const RETRY_PAUSE = 250;
/** How long a first join, or a declaration, tries while JetStream does not answer. */
const RETRY_TIMEOUT = 30_000;

export class Membership {
  lease: Lease | undefined;
  /** When the present lease began, by `performance.now()`. */
  joinedAt = Infinity;
  regions: readonly RegionRecord[] = [];
  leaving = false;
  readonly #process = randomUUID();
  readonly #ending = new AbortController();
  #revision = 0;
  #since = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly settings: NodeSettings,
    private readonly bucket: Bucket,
    private readonly memberStore: MemberStore,
    /** Whether messages can reach this node. If they cannot, its shards are better off elsewhere. */
    private readonly reachable: () => boolean,
    /** Called when the node is out of the cluster for good, without having asked to leave. */
    private readonly expelled: (cause: Error) => void,
  ) {}

  async join(): Promise<void> {
    await this.withRetries(() => this.publish());
    void this.#keepRenewing();
  }

  /** Writes this node's member record, which renews the lease. If the lease has run out, it takes a new one. */
  publish(): Promise<void> {
    return this.#enqueue(() => {
      this.#ending.signal.throwIfAborted();
      if (this.lease?.holds() === true) return this.#renew(this.lease);
      return this.leaving ? Promise.resolve() : this.#acquireLease();
    });
  }

  async withRetries<Result>(work: () => Promise<Result>): Promise<Result> {
    for (const deadline = performance.now() + RETRY_TIMEOUT; ; await sleep(RETRY_PAUSE)) {
      try {
        return await work();
      } catch (cause) {
        if (cause instanceof Fatal) throw cause;
        this.#ending.signal.throwIfAborted();
        if (performance.now() < deadline) continue;
        throw new Error(`JetStream could not be used for ${RETRY_TIMEOUT / 1000} s: ${(cause as Error).message}`, {
          cause,
        });
      }
    }
  }

  /** Ends the lease, so that no further handler starts under it, and prevents a new lease. */
  stop(): void {
    this.lease?.end();
    this.#ending.abort(new Fatal('This node has left the cluster.'));
  }

  /**
   * Removes this node's record. Call it after `stop`. If it fails, the others remove the record when the lease has run
   * out.
   */
  withdraw(): Promise<unknown> {
    const { memberStore, settings } = this;
    return this.#enqueue(async () => {
      if (this.lease === undefined) return;
      const { value, revision } = await memberStore.read(settings.name);
      if (value?.process === this.#process) await memberStore.write(settings.name, undefined, revision);
    }).catch(() => {});
  }

  #enqueue(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(() => {});
    return done;
  }

  async #keepRenewing(): Promise<void> {
    const { signal } = this.#ending;
    const interval = this.settings.lease / RENEWALS_IN_LEASE;
    for (let pause = interval; !signal.aborted;) {
      try {
        await sleep(pause, { signal });
        if (!this.reachable()) throw new Error('It is not connected to NATS.');
        await this.publish();
        pause = interval;
      } catch (error) {
        if (signal.aborted) return;
        if (error instanceof Fatal) return this.expelled(error);
        warn('this node could not renew its lease, and keeps trying', (error as Error).message);
        pause = Math.min(RETRY_PAUSE, interval);
      }
    }
  }

  #record(uid: string, status: MemberRecord['status']): MemberRecord {
    const { roles, lease } = this.settings;
    const { regions } = this;
    return { uid, process: this.#process, status, roles, lease, since: this.#since, regions, knowsLeftovers: true };
  }

  async #renew(lease: Lease): Promise<void> {
    const { memberStore, settings } = this;
    const sentAt = moment();
    const revision = await memberStore.write(
      settings.name,
      this.#record(lease.uid, this.leaving ? 'leaving' : 'up'),
      this.#revision,
    );
    if (revision !== undefined) {
      this.#revision = revision;
      return lease.renewed(sentAt);
    }
    // The revision has changed, either by an earlier write of this node whose answer was lost, or by another node.
    const found = await memberStore.read(settings.name);
    this.#checkNotDowned(found.value);
    this.#revision = found.revision;
    if (found.value?.uid !== lease.uid) lease.end();
    throw new Error('Its record had changed.');
  }

  async #acquireLease(): Promise<void> {
    const { memberStore, settings } = this;
    await this.bucket.open();
    // Reading comes first: it throws if a newer release uses the bucket, and then nothing must be written.
    await memberStore.readAll();
    const free = await this.#whenNameIsFree();
    if (this.lease !== undefined && (await memberStore.wasDowned(this.#process))) throw new Fatal(DOWNED);
    this.#ending.signal.throwIfAborted();
    const lease = (this.lease = new Lease(settings.lease, moment()));
    try {
      const revision = await memberStore.write(settings.name, this.#record(lease.uid, 'joining'), free);
      if (revision === undefined) throw new Error('Another node has written under this name.');
      this.#revision = this.#since = revision;
      // While this node was away, others may have declared its regions anew.
      const conflict = conflictOf(this.regions, await memberStore.readAll());
      if (conflict !== undefined) throw new Fatal(conflict);
      await this.#renew(lease);
      this.joinedAt = performance.now();
    } catch (error) {
      lease.end();
      throw error;
    }
  }

  /**
   * Waits until this node's name is free, and returns the revision of its key. A process that was killed, or one that
   * is leaving, may still hold the name.
   */
  async #whenNameIsFree(): Promise<number> {
    const { name } = this.settings;
    let seen: { revision: number; at: number } | undefined;
    for (; ; await sleep(RETRY_PAUSE, { signal: this.#ending.signal })) {
      const { value, revision } = await this.memberStore.read(name);
      this.#checkNotDowned(value);
      if (value === undefined || value.process === this.#process) return revision;
      if (revision === seen?.revision) {
        if (performance.now() - seen.at > value.lease) return revision;
      } else if (seen !== undefined && value.status === 'up') {
        throw new Fatal(`A node named "${name}" is running already. Give each node its own name.`);
      } else {
        seen = { revision, at: performance.now() };
      }
    }
  }

  #checkNotDowned(record: MemberRecord | undefined): void {
    if (record?.process === this.#process && record.status === 'down') throw new Fatal(DOWNED);
  }
}
