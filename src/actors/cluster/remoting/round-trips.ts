/** Lets a leaving node make sure that the others have read all that it has sent, and that it has read their answers. */
import { performance } from '../../../probe/real-time.js';
import { sleep } from '../../../probe/real-timers.js';
import type { MemberList } from '../membership/member-list.js';
import type { Transport } from './transport.js';

/** Every release answers a `flush`, after all that it has sent before, even if it has no such region. */
export const ROUND_TRIP = '$round-trip';
const POLL_INTERVAL = 10;

export class RoundTrips {
  readonly #awaited = new Set<string>();

  constructor(
    private readonly members: MemberList,
    private readonly transport: Transport,
  ) {}

  /** Does not wait for a member that has gone or is unreachable, nor for longer than `timeout` milliseconds. */
  async withAll(timeout: number): Promise<void> {
    const { members, transport } = this;
    const reachable = (node: string): boolean => ['up', 'leaving'].includes(members.peers.get(node)?.status ?? '');
    for (const node of members.peers.keys()) {
      this.#awaited.add(node);
      transport.send(node, { kind: 'flush', region: ROUND_TRIP, shard: 0, token: 0 });
    }
    const end = performance.now() + timeout;
    while (transport.connected && [...this.#awaited].some(reachable) && performance.now() < end)
      await sleep(POLL_INTERVAL);
  }

  answered(node: string): void {
    this.#awaited.delete(node);
  }
}
