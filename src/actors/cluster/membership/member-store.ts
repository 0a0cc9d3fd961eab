/** The members' keys. The bucket decides; each write is then announced, so that no node has to watch or poll it. */
import { performance } from 'node:perf_hooks';
import { TOKEN } from '../options.js';
import { parsed, type Bucket, type Entry } from './bucket.js';
import type { MemberList } from './member-list.js';
import { FORMAT, isMemberRecord, type MemberRecord, type OwnerRecord } from './records.js';

const GONE: Entry<MemberRecord> = { value: undefined, revision: 0 };

export class MemberStore {
  constructor(
    private readonly bucket: Bucket,
    private readonly members: MemberList,
    private readonly announce: (announcement: string) => void,
  ) {}

  async read(name: string): Promise<Entry<MemberRecord>> {
    const known = this.members.entries.get(name);
    const entry = await this.bucket.read(`members.${name}`, isMemberRecord);
    const vanished = entry.revision === 0 && known?.value !== undefined && known === this.members.entries.get(name);
    if (entry.revision > 0 || vanished) this.members.update(name, entry, vanished);
    return entry;
  }

  /** Undefined removes the member. Returns the new revision, or undefined if somebody else wrote first. */
  async write(name: string, value: MemberRecord | undefined, before: number): Promise<number | undefined> {
    const revision = await this.bucket.write(`members.${name}`, value, before);
    if (revision === undefined) return undefined;
    this.announce(JSON.stringify({ format: FORMAT, name, value: value ?? null, revision }));
    this.members.update(name, { value, revision });
    return revision;
  }

  /** Returns false if there is no such member. Throws if it has renewed meanwhile. */
  async markDown(name: string): Promise<boolean> {
    const { value, revision } = await this.read(name);
    if (value === undefined) return false;
    // Its record goes after one lease, and it may be cut off for longer.
    await this.bucket.write(`downed.${value.process}`, undefined, 0);
    if (value.status === 'down' || (await this.write(name, { ...value, status: 'down' }, revision)) !== undefined)
      return true;
    throw new Error('The member has renewed its lease meanwhile.');
  }

  async wasDowned(process: string): Promise<boolean> {
    return (await this.bucket.read(`downed.${process}`, isMemberRecord)).revision > 0;
  }

  /** Returns whether the news could be read. */
  receiveAnnouncement(announcement: string): boolean {
    const { format, name, value, revision } = parsed(announcement);
    if (format !== FORMAT || typeof name !== 'string' || !TOKEN.test(name) || !Number.isSafeInteger(revision))
      return false;
    if (value !== null && !isMemberRecord(value)) return false;
    this.members.update(name, { value: value ?? undefined, revision: revision as number });
    return true;
  }

  /** Takes the bucket's word over all that was heard before, and clears away the keys of members that have gone. */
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
   * Whether the lease under which a key was claimed, at `claimedAt`, is over. A read may be stale, so that takes
   * a later write to the member's key which is not that lease's: one that is found, or one of our own.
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
