/**
 * Reads and writes the member records in the bucket, which is the source of truth. Each write is then announced to all
 * nodes, so that none has to watch or poll the bucket.
 */
import { performance } from '../../../probe/real-time.js';
import { TOKEN } from '../options.js';
import { parsed, type Bucket, type Entry } from './bucket.js';
import type { MemberList } from './member-list.js';
import { FORMAT, isMemberRecord, type MemberRecord, type OwnerRecord } from './records.js';

const GONE: Entry<MemberRecord> = { value: undefined, revision: 0 };

export class MemberStore {
  constructor(
    private readonly bucket: Bucket,
    private readonly members: MemberList,
    private readonly announce: (announcement: string, urgent: boolean) => void,
  ) {}

  async read(name: string): Promise<Entry<MemberRecord>> {
    const known = this.members.entries.get(name);
    const entry = await this.bucket.read(`members.${name}`, isMemberRecord);
    const vanished = entry.revision === 0 && known?.value !== undefined && known === this.members.entries.get(name);
    if (entry.revision > 0 || vanished) this.members.update(name, entry, vanished);
    return entry;
  }

  /** A `value` of undefined removes the member. Returns the new revision, or undefined if another write came first. */
  async write(name: string, value: MemberRecord | undefined, before: number): Promise<number | undefined> {
    const revision = await this.bucket.write(`members.${name}`, value, before);
    if (revision === undefined) return undefined;
    this.announce(JSON.stringify({ format: FORMAT, name, value: value ?? null, revision }), value !== undefined);
    this.members.update(name, { value, revision });
    return revision;
  }

  /** Returns false if there is no such member. Throws if it has renewed meanwhile. */
  async markDown(name: string): Promise<boolean> {
    const { value, revision } = await this.read(name);
    if (value === undefined) return false;
    // The mark gets a key of its own, because the member's record is removed after one lease, and the member may be cut
    // off for longer.
    await this.bucket.write(`downed.${value.process}`, undefined, 0);
    if (value.status === 'down' || (await this.write(name, { ...value, status: 'down' }, revision)) !== undefined)
      return true;
    throw new Error('The member has renewed its lease meanwhile.');
  }

  async wasDowned(process: string): Promise<boolean> {
    return (await this.bucket.read(`downed.${process}`, isMemberRecord)).revision > 0;
  }

  /**
   * Returns false if the announcement is malformed. One that `mayBeEarly` may have overtaken its member's messages, and
   * comes again behind them. So only a renewal is taken from it.
   */
  receiveAnnouncement(announcement: string, mayBeEarly: boolean): boolean {
    const { format, name, value, revision } = parsed(announcement);
    if (mayBeEarly && value === null) return true;
    if (format !== FORMAT || typeof name !== 'string' || !TOKEN.test(name) || !Number.isSafeInteger(revision))
      return false;
    if (value !== null && !isMemberRecord(value)) return false;
    this.members.update(name, { value: value ?? undefined, revision: revision as number });
    return true;
  }

  /**
   * Reads every member record, and lets it override what was announced before the read began. It also purges the keys
   * of removed members.
   */
  async readAll(): Promise<MemberRecord[]> {
    const began = performance.now();
    const names = await this.bucket.names('members');
    const entries = await Promise.all(names.map((name) => this.bucket.read(`members.${name}`, isMemberRecord)));
    const found = new Map(names.map((name, index) => [name, entries[index]!]));
    for (const name of new Set([...names, ...this.members.entries.keys()])) {
      const heardMeanwhile = (this.members.entries.get(name)?.seenAt ?? 0) >= began;
      this.members.update(name, found.get(name) ?? GONE, !heardMeanwhile);
    }
    for (const [name, { value, revision }] of found)
      if (value === undefined && revision > 0) void this.bucket.purge(`members.${name}`, revision).catch(() => {});
    return entries.flatMap(({ value }) => value ?? []);
  }

  /**
   * Whether the lease under which an owner claimed a shard has ended. `claimedAt` is the revision of that claim. A read
   * may be stale, so a missing record proves nothing. The proof is a write to the member's key that is later than the
   * claim and does not belong to that lease. If this finds no such write, it tries to make one.
   */
  async hasLeaseEnded({ node, uid }: OwnerRecord, claimedAt: number): Promise<boolean> {
    const { value, revision } = await this.read(node);
    if (value?.uid === uid) return false;
    if (revision > claimedAt) return true;
    if (value !== undefined) return false;
    if ((await this.write(node, undefined, revision)) !== undefined) return true;
    return (await this.read(node)).revision > claimedAt && this.members.entries.get(node)?.value?.uid !== uid;
  }
}
