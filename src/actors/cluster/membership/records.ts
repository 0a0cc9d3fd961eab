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
  /** Whether this member understands an owner's `leftovers` and `after`. */
  readonly knowsLeftovers?: boolean | undefined;
}

/** Under `owners.<region>.<shard>`. Its revision is the fencing token. */
export interface OwnerRecord {
  readonly node: string;
  readonly uid: string;
  /** The owner takes no more messages. Another node may claim the shard, but not start the entities that still run. */
  readonly leftovers?: boolean | undefined;
  /** The node whose leftovers this owner had to wait for when it claimed the shard. */
  readonly after?: PreviousOwner | undefined;
}

export interface PreviousOwner {
  readonly node: string;
  readonly uid: string;
  /** The revision at which it set `leftovers`. */
  readonly since: number;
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
  const { node, uid, after } = Object(value) as Record<keyof OwnerRecord, unknown>;
  if (after !== undefined && !(isOwnerRecord(after) && Number.isFinite((after as PreviousOwner).since))) return false;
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
