/**
 * Keeps a backlog for one slow actor from holding up everybody else's reminders.
 *
 * Reminders are delivered earliest first, in a fixed number of places. When those are all taken, the poller also looks
 * past the regions and entities that hold many of them, and gives what it finds there a place beside.
 */
import type { ReminderScope, StoredReminder } from './stores/store.js';

const ENTITY_SHARE = 16;
export const REGION_SHARE = 64;

export class FairShares {
  /** The deliveries in flight, by region and entity. */
  readonly #counts = new Map<string, Map<string, number>>();

  add({ region, entity }: StoredReminder): void {
    const entities = this.#counts.get(region) ?? new Map<string, number>();
    this.#counts.set(region, entities.set(entity, (entities.get(entity) ?? 0) + 1));
  }

  remove({ region, entity }: StoredReminder): void {
    const entities = this.#counts.get(region)!;
    if (entities.get(entity)! > 1) entities.set(entity, entities.get(entity)! - 1);
    else if (entities.delete(entity) && entities.size === 0) this.#counts.delete(region);
  }

  hasRoom({ region, entity }: StoredReminder): boolean {
    return (this.#counts.get(region)?.get(entity) ?? 0) < ENTITY_SHARE && !this.#isCrowded(region);
  }

  crowded(): ReminderScope[] {
    return [...this.#counts].flatMap(([region, entities]): ReminderScope[] =>
      this.#isCrowded(region)
        ? [{ region }]
        : [...entities].filter(([, count]) => count >= ENTITY_SHARE).map(([entity]) => ({ region, entity })),
    );
  }

  /** An entity that has its share counts as one, so that it does not use up the share of its region. */
  #isCrowded(region: string): boolean {
    let total = 0;
    for (const count of this.#counts.get(region)?.values() ?? []) total += count < ENTITY_SHARE ? count : 1;
    return total >= REGION_SHARE;
  }
}
