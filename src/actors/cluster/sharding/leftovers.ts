/**
 * The entities of a shard that its previous owner still runs. The new owner must not start them, so it asks at each tick
 * which they are, until none is left or the previous owner's lease has ended.
 *
 * That node takes no more messages for the shard, so the set only shrinks, and an answer that is late is still safe. The
 * set holds hashes, to keep the answer small: an id that shares a leftover's hash only waits for it needlessly.
 */
import { hash } from '../../runtime/extension.js';
import type { PreviousOwner } from '../membership/records.js';
import type { NodeServices } from '../node-services.js';
import type { ShardId } from '../remoting/wire.js';

export class Leftovers {
  /** Undefined until the first answer. Any entity may be a leftover then. */
  #hashes: ReadonlySet<number> | undefined;
  #checkingLease = false;

  constructor(
    private readonly services: NodeServices,
    /** `token` is that of this node's claim. It tells the answers from those that were meant for an earlier claim. */
    private readonly claim: ShardId & { token: number },
    private readonly previous: PreviousOwner,
    private readonly changed: () => void,
  ) {}

  get none(): boolean {
    return this.#hashes?.size === 0;
  }

  has(id: string): boolean {
    return this.#hashes?.has(hash(id)) ?? true;
  }

  tick(): void {
    const { members, messaging, transport } = this.services;
    const { node, uid } = this.previous;
    if (members.peers.get(node)?.record.uid !== uid) void this.#checkLease();
    else if (messaging.open) transport.send(node, { kind: 'list-leftovers', ...this.claim });
  }

  answered(node: string, token: number, hashes: number[]): void {
    if (node === this.previous.node && token === this.claim.token) this.#narrowTo(hashes);
  }

  #narrowTo(hashes: number[]): void {
    if (hashes.length >= (this.#hashes?.size ?? Infinity)) return;
    this.#hashes = new Set(hashes);
    this.changed();
  }

  async #checkLease(): Promise<void> {
    if (this.#checkingLease) return;
    this.#checkingLease = true;
    // If the bucket cannot be read, the next tick tries again.
    const ended = await this.services.memberStore.hasLeaseEnded(this.previous, this.previous.since).catch(() => false);
    this.#checkingLease = false;
    if (ended) this.#narrowTo([]);
  }
}
