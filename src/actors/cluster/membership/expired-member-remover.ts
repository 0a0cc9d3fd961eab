import { performance } from 'node:perf_hooks';
import type { Roster } from './member-list.js';
import type { Register } from './member-store.js';
import type { Membership } from './membership.js';

const TIDY_EVERY = 300_000;

/** Finds out what has become of silent members. The leader removes one whose record has stood still for its lease. */
export class Reaper {
  readonly #checking = new Set<string>();
  #tidiedAt = performance.now();

  constructor(
    private readonly self: string,
    private readonly roster: Roster,
    private readonly register: Register,
    private readonly membership: Membership,
  ) {}

  tick(): void {
    const { roster, membership } = this;
    if (membership.lease?.holds() !== true) return;
    const now = performance.now();
    for (const [name, { value, revision, at }] of roster.heard) {
      // After an outage of NATS, the others need as long to come back as this node did.
      const silence = now - Math.max(at, membership.joinedAt);
      if (name !== this.self && value !== undefined && silence > value.lease) void this.#check(name, revision);
    }
    if (now - this.#tidiedAt < TIDY_EVERY || roster.state.leader !== this.self) return;
    this.#tidiedAt = now;
    this.register.readAll().catch(() => {});
  }

  async #check(name: string, revision: number): Promise<void> {
    if (this.#checking.has(name)) return;
    this.#checking.add(name);
    try {
      // The write fails if the member has renewed after all, so the removal is safe whoever thinks that it leads.
      const leads = (this.roster.state.leader ?? this.self) === this.self;
      if ((await this.register.read(name)).revision === revision && leads)
        await this.register.write(name, undefined, revision);
    } catch {
      // The next tick tries again, and a failing renewal reports the cause.
    } finally {
      this.#checking.delete(name);
    }
  }
}
