/** What is kept in the bucket. docs/cluster.md has the format, which every later release must read. */
import { TOKEN } from '../options.js';

export const FORMAT = 1;

export interface RegionRecord {
  readonly name: string;
  /** 0 for a singleton. */
  readonly shards: number;
  /** A further value on which all nodes that declare the region must agree, such as the id of the reminders' store. */
  readonly tag?: string | undefined;
}

/** Under `members.<name>`. Each write of it renews the lease. */
export interface MemberRecord {
  /** New for each lease, and never used again. */
  readonly uid: string;
  /** The same for all leases of one `joinCluster()`. */
  readonly process: string;
  readonly status: 'joining' | 'up' | 'leaving' | 'down';
  readonly roles: readonly string[];
  readonly lease: number;
  /** The revision at which it joined. */
  readonly since: number;
  /** The regions and singletons that this member can run. */
  readonly regions: readonly RegionRecord[];
}

/** Under `owners.<region>.<shard>`. Its revision is the fencing token. */
export interface OwnerRecord {
  readonly node: string;
  readonly uid: string;
}

export function isMemberRecord(value: unknown): value is MemberRecord {
  const { uid, status, roles, lease, since, regions } = Object(value) as Record<keyof MemberRecord, unknown>;
  const isRegion = (region: Partial<RegionRecord> | null): boolean =>
    typeof region?.name === 'string' && Number.isInteger(region.shards) && region.shards! >= 0;
  return (
    typeof uid === 'string' &&
    ['joining', 'up', 'leaving', 'down'].includes(status as string) &&
    Array.isArray(roles) &&
    roles.every((role) => typeof role === 'string') &&
    Number.isFinite(lease) &&
    Number.isFinite(since) &&
    Array.isArray(regions) &&
    regions.every(isRegion)
  );
}

export function isOwnerRecord(value: unknown): value is OwnerRecord {
  const { node, uid } = Object(value) as Record<keyof OwnerRecord, unknown>;
  return typeof uid === 'string' && typeof node === 'string' && TOKEN.test(node);
}

function describe({ shards }: RegionRecord): string {
  return shards === 0 ? 'a singleton' : `a region of ${shards} shards`;
}

/**
 * Describes the first region that another member has declared differently, if there is one. Two nodes that disagree on
 * the number of shards could each run the same entity.
 */
export function conflictOf(own: readonly RegionRecord[], members: MemberRecord[]): string | undefined {
  for (const other of members.flatMap(({ regions }) => regions)) {
    const mine = own.find(({ name }) => name === other.name);
    if (mine === undefined) continue;
    if (mine.shards !== other.shards)
      return `"${mine.name}" is ${describe(other)} on another node, and cannot be ${describe(mine)} here.`;
    if (mine.tag !== other.tag) return `"${mine.name}" is set up differently on another node.`;
  }
  return undefined;
}
