/** This node's copy of the member records. From them it derives each member's status, the leader and the events. */
import type { ClusterState, Member, MemberStatus } from '../../../probe/observed.js';
import { performance } from '../../../probe/real-time.js';
import type { Entry } from './bucket.js';
import type { ClusterEvent } from './events.js';
import type { MemberRecord } from './records.js';

/** A removed member is remembered this long, so that a late announcement does not bring it back. */
const REMEMBER_REMOVAL = 60_000;

export interface Peer extends Member {
  readonly record: MemberRecord;
}

export interface SeenEntry extends Entry<MemberRecord> {
  /** When this revision was first seen here. */
  readonly seenAt: number;
}

function memberOf({ name, roles, status }: Member): Member {
  return Object.freeze({ name, roles, status });
}

export class MemberList {
  /** The members by name. Each change makes a new map, so a reader can detect one by comparing references. */
  peers: ReadonlyMap<string, Peer> = new Map();
  state: ClusterState = { members: [], leader: undefined, oldest: undefined };
  readonly entries = new Map<string, SeenEntry>();
  #signature = '';

  constructor(
    private readonly self: string,
    /** Whether this node's own lease of that uid holds. */
    private readonly holds: (uid: string) => boolean,
    private readonly changed: (events: ClusterEvent[], removed: Peer[]) => void,
  ) {}

  /**
   * Ignores an entry that is no newer than the known one, because announcements may come late or twice. With `force`,
   * an older revision replaces the known one too.
   */
  update(name: string, entry: Entry<MemberRecord>, force = false): void {
    const known = this.entries.get(name);
    if (known !== undefined && (force ? entry.revision === known.revision : entry.revision <= known.revision)) return;
    this.entries.set(name, { ...entry, seenAt: performance.now() });
    this.refresh();
  }

  /** Recomputes every status. The tick calls it too, because a member becomes unreachable by time alone. */
  refresh(): void {
    const now = performance.now();
    const peers: Peer[] = [];
    for (const [name, { value: record, seenAt }] of this.entries) {
      if (record !== undefined)
        peers.push({ name, roles: record.roles, status: this.#statusOf(name, record, now - seenAt), record });
      else if (now - seenAt > REMEMBER_REMOVAL) this.entries.delete(name);
    }
    peers.sort((a, b) => (a.name < b.name ? -1 : 1));
    const signature = peers
      .map(
        ({ status, record }) =>
          `${record.uid} ${status} ${record.status} ${record.regions.map(({ name }) => name).join()}`,
      )
      .join();
    if (signature === this.#signature) return;
    this.#signature = signature;
    this.#adopt(peers);
  }

  #statusOf(name: string, { uid, status, lease }: MemberRecord, silence: number): MemberStatus {
    if (name === this.self) return this.holds(uid) ? status : 'down';
    return status !== 'down' && silence > lease / 2 ? 'unreachable' : status;
  }

  #adopt(peers: Peer[]): void {
    const { peers: before, state: earlier } = this;
    const inside = peers.some(({ name, status }) => name === this.self && status !== 'down');
    const [oldest] = peers
      .filter(({ record }) => record.status === 'up')
      .sort((a, b) => a.record.since - b.record.since);
    this.peers = new Map(peers.map((peer) => [peer.name, peer]));
    this.state = Object.freeze({
      members: Object.freeze(peers.map(memberOf)),
      leader: inside ? peers.find(({ status }) => status === 'up')?.name : undefined,
      oldest: inside ? oldest?.name : undefined,
    });

    const same = (one: Peer | undefined, other: Peer): boolean => one?.record.uid === other.record.uid;
    const removed = [...before.values()].filter((peer) => !same(this.peers.get(peer.name), peer));
    const members: Member[] = [
      ...removed.flatMap((peer): Member[] => [
        ...(peer.status === 'leaving' || peer.status === 'down' ? [] : [{ ...peer, status: 'down' as const }]),
        { ...peer, status: 'removed' },
      ]),
      ...peers.filter((peer) => !same(before.get(peer.name), peer) || before.get(peer.name)!.status !== peer.status),
    ];
    const events: ClusterEvent[] = members.map((member) => ({ type: 'MemberChanged', member: memberOf(member) }));
    if (this.state.leader !== earlier.leader) events.push({ type: 'LeaderChanged', leader: this.state.leader });
    if (this.state.oldest !== earlier.oldest) events.push({ type: 'OldestChanged', oldest: this.state.oldest });
    this.changed(events, removed);
  }
}
