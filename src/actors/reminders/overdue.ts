import type { StoredReminder } from './stores/store.js';

/** The oldest are met first, and they are what the gauge shows. */
const MAX_REMEMBERED = 1024;

/**
 * Knows since when reminders have been waiting for a try. A postponement moves `nextAt` on, and takes the reminder out of
 * the poller's hands for a moment, but it is no less late for that.
 */
export class OverdueReminders {
  readonly #postponed = new Map<string, { readonly since: number; readonly expiresAt: number }>();

  /** `patience` is how long after its new time a postponed reminder may still be expected back. */
  constructor(private readonly patience: number) {}

  /** Notes the result of a try. */
  tried(reminder: StoredReminder, to: Pick<StoredReminder, 'state' | 'dueAt' | 'nextAt' | 'failures'>): void {
    const since = this.#since(reminder);
    this.#postponed.delete(reminder.id);
    const postponed = to.state === 'pending' && to.dueAt === reminder.dueAt && to.failures === reminder.failures;
    if (postponed && this.#postponed.size < MAX_REMEMBERED)
      this.#postponed.set(reminder.id, { since, expiresAt: to.nextAt + this.patience });
  }

  /** Forgets those that have not come back, as after a cancellation. */
  expire(now: number, inFlight: { has(id: string): boolean }): void {
    for (const [id, { expiresAt }] of this.#postponed)
      if (expiresAt < now && !inFlight.has(id)) this.#postponed.delete(id);
  }

  /** `Infinity` if none is waiting. */
  oldest(inFlight: StoredReminder[]): number {
    const postponed = [...this.#postponed.values()].map(({ since }) => since);
    return Math.min(...inFlight.map((reminder) => this.#since(reminder)), ...postponed);
  }

  /** The pause after a failed try is meant, and so is not lateness. */
  #since({ id, failures, dueAt, nextAt }: StoredReminder): number {
    return failures === 0 ? dueAt : (this.#postponed.get(id)?.since ?? nextAt);
  }
}
