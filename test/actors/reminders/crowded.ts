import { FIRST_REMINDER } from './version-1.js';

/** What a store finds due beside the crowded region `a` and the crowded entity `b/x`. */
export async function dueBesideCrowded(store) {
  await store.open({ timeout: 10_000 });
  try {
    const puts = ['a/x', 'a/y', 'b/x', 'b/y', 'c/x'].map((id, nextAt) => {
      const [region, entity] = id.split('/');
      return { type: 'put', reminder: { ...FIRST_REMINDER, id, region, entity, nextAt } };
    });
    await store.write(puts);
    const due = await store.due(9, 9, [], [{ region: 'a' }, { region: 'b', entity: 'x' }]);
    return due.map(({ id }) => id);
  } finally {
    await store.close();
  }
}
