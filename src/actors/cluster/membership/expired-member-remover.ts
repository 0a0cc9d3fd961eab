import { performance } from '../../../probe/real-time.js';
import type { MemberList } from './member-list.js';
import type { MemberStore } from './member-store.js';
import type { Membership } from './membership.js';

const TIDY_EVERY = 300_000;

/**
 * Reads the record of each member that has been silent for its whole lease, in case an announcement was lost. If the
 * record is unchanged, the leader removes it.
 */
export class ExpiredMemberRemover {
  readonly #checking = new Set<string>();
  #tidiedAt = performance.now();

  constructor(
    private readonly self: string,
    private readonly members: MemberList,
    private readonly memberStore: MemberStore,
    private readonly membership: Membership,
  ) {}

  tick(): void {
    const { members, membership } = this;
    if (membership.lease?.holds() !== true) return;
    const now = performance.now();
    for (const [name, { value, revision, seenAt }] of members.entries) {
      // Silence counts only from this node's own join: after an outage of NATS, the others need time to come back too.
      const silence = now - Math.max(seenAt, membership.joinedAt);
      if (name !== this.self && value !== undefined && silence > value.lease) void this.#check(name, revision);
    }
    if (now - this.#tidiedAt < TIDY_EVERY || members.state.leader !== this.self) return;
    this.#tidiedAt = now;
    this.memberStore.readAll().catch(() => {});
  }

  async #check(name: string, revision: number): Promise<void> {
    if (this.#checking.has(name)) return;
    this.#checking.add(name);
    try {
      // The write fails if the member has renewed after all, so it is safe even if two nodes think that they lead.
      const leads = (this.members.state.leader ?? this.self) === this.self;
      if ((await this.memberStore.read(name)).revision === revision && leads)
        await this.memberStore.write(name, undefined, revision);
    } catch {
      // The next tick tries again, and a failing renewal reports the cause.
    } finally {
      this.#checking.delete(name);
    }
  }
}
