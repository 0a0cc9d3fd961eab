import { randomUUID } from 'node:crypto';
import type { ReminderStore, StoreChange, StoredReminder } from './store.js';

/** For tests and development. It lasts as long as the process, and looks through every reminder for those that are due. */
export function memoryStore(): ReminderStore {
  const id = randomUUID();
  const entities = new Map<string, Map<string, StoredReminder>>();
  const nameOf = (region: string, entity: string): string => JSON.stringify([region, entity]);
  const listed = (region: string, entity: string): StoredReminder[] => [
    ...(entities.get(nameOf(region, entity))?.values() ?? []),
  ];
  const all = (): StoredReminder[] => [...entities.values()].flatMap((keys) => [...keys.values()]);
  const pending = (): StoredReminder[] =>
    all()
      .filter(({ state }) => state === 'pending')
      .sort((a, b) => a.nextAt - b.nextAt);

  function put(reminder: StoredReminder): void {
    const name = nameOf(reminder.region, reminder.entity);
    entities.set(name, (entities.get(name) ?? new Map<string, StoredReminder>()).set(reminder.key, reminder));
  }

  function changed(change: StoreChange): StoredReminder[] {
    if (change.type === 'put') return [change.reminder];
    if (change.type === 'cancel') {
      return listed(change.region, change.entity)
        .filter(({ state, key }) => state === 'pending' && key === (change.key ?? key))
        .map((reminder) => ({ ...reminder, state: 'cancelled', nextAt: change.at }));
    }
    const { region, entity, key, id: expected, nextAt } = change.reminder;
    const stored = entities.get(nameOf(region, entity))?.get(key);
    return stored?.state === 'pending' && stored.id === expected && stored.nextAt === nextAt
      ? [{ ...stored, ...change.to }]
      : [];
  }

  return {
    open: () => Promise.resolve(id),
    write: (changes) => Promise.resolve(changes.map((change) => changed(change).map(put).length)),
    list: (region, entity) => Promise.resolve(listed(region, entity)),
    due(until, limit, except, crowded = []) {
      const left = new Set(except);
      const isCrowded = (it: StoredReminder): boolean =>
        crowded.some(({ region, entity = it.entity }) => region === it.region && entity === it.entity);
      return Promise.resolve(
        pending()
          .filter((it) => it.nextAt <= until && !left.has(it.id) && !isCrowded(it))
          .slice(0, limit),
      );
    },
    next: (after) => Promise.resolve(pending().find(({ nextAt }) => nextAt > after)?.nextAt),
    countPending: () => Promise.resolve(pending().length),
    prune(before, limit) {
      const old = all()
        .filter(({ state, nextAt }) => state !== 'pending' && nextAt < before)
        .slice(0, limit);
      for (const { region, entity, key } of old) {
        const keys = entities.get(nameOf(region, entity))!;
        if (keys.delete(key) && keys.size === 0) entities.delete(nameOf(region, entity));
      }
      return Promise.resolve(old.length);
    },
    close: () => Promise.resolve(),
  };
}
