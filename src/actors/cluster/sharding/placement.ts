/**
 * Which node should own each shard. Every node computes the same answer from the same members. Which node does own a
 * shard is decided by the claim in the bucket.
 */
import { createHash } from 'node:crypto';
import { hash } from '../../runtime/extension.js';
import type { MemberList, Peer } from '../membership/member-list.js';

export function shardOf(id: string, shards: number): number {
  return shards === 0 ? 0 : hash(id) % shards;
}

export class Placement {
  readonly #chosen = new Map<number, Peer | undefined>();
  #chosenAmong: MemberList['peers'] | undefined;

  constructor(
    private readonly members: MemberList,
    private readonly region: string,
    private readonly singleton: boolean,
  ) {}

  /** An unreachable member keeps its shards: until it is removed, nobody else may have them. */
  of(shard: number): Peer | undefined {
    const { peers } = this.members;
    if (peers !== this.#chosenAmong) this.#chosen.clear();
    this.#chosenAmong = peers;
    if (!this.#chosen.has(shard)) this.#chosen.set(shard, this.#choose(shard));
    return this.#chosen.get(shard);
  }

  /**
   * Rendezvous hashing: the member with the highest score wins, so one that joins or leaves moves only its own share.
   * For a singleton, the oldest member wins.
   */
  #choose(shard: number): Peer | undefined {
    const score = ({ name, record }: Peer): number =>
      this.singleton
        ? -record.since
        : createHash('sha256').update(`${this.region}/${shard}/${name}`).digest().readUInt32BE();
    return [...this.members.peers.values()]
      .filter(({ record }) => record.status === 'up' && record.regions.some(({ name }) => name === this.region))
      .map((peer) => ({ peer, score: score(peer) }))
      .sort((a, b) => b.score - a.score)[0]?.peer;
  }
}
