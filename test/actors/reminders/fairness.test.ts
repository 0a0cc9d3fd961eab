import { memoryStore, sqliteStore, startReminders } from 'actorscope/reminders';
import { ManualClock } from 'actorscope/testing';
import { expect, it } from 'vitest';
import { actor, bareSystem } from '../../support/actors.js';
import { dueBesideCrowded } from './crowded.js';

const BACKLOG = 1500;

/** The slow actor takes a second for each reminder. `slowFor` says which entities it stands for. */
async function withBacklog({ storage = memoryStore(), entityOf, slowFor }) {
  const clock = new ManualClock();
  const { system } = bareSystem({ clock });
  const got = { slow: [], quick: [] };
  const slow = system.spawn(
    actor('Slow', (message) => (got.slow.push(message), new Promise((resolve) => clock.setTimeout(resolve, 1000)))),
  );
  const quick = system.spawn(actor('Quick', () => void got.quick.push(clock.now())));
  const reminders = await startReminders(system, {
    storage,
    regions: { reports: (id) => (slowFor(id) ? slow : quick), payments: () => quick },
  });
  await Promise.all(
    Array.from({ length: BACKLOG }, (_, n) => reminders.clientFor('reports', entityOf(n)).scheduleOnce(`${n}`, 1, n)),
  );
  return { clock, reminders, got };
}

it.each([
  ['of many entities', (n) => `${n}`],
  ['of one entity', () => 'x'],
  ['of entities with many each', (n) => `${Math.floor(n / 16)}`],
])("a slow actor's backlog %s does not delay another region", async (_, entityOf) => {
  const { clock, reminders, got } = await withBacklog({ entityOf, slowFor: () => true });
  await reminders.clientFor('payments', '7').scheduleOnce('due', 2500, 'pay');
  await clock.advance(2500);
  expect(got).toEqual({ slow: [expect.any(Number), expect.any(Number), expect.any(Number)], quick: [2500] });
});

it("a slow entity's backlog does not delay the others of its region", async () => {
  const { clock, reminders, got } = await withBacklog({ entityOf: () => 'x', slowFor: (id) => id === 'x' });
  for (let n = 0; n < 200; n++) await reminders.clientFor('reports', `${n}`).scheduleOnce('due', 2500, n);
  await clock.advance(2500);
  expect(got.quick).toEqual(Array(200).fill(2500));
});

it('a store that does not leave out the crowded still has each reminder delivered once', async () => {
  const store = memoryStore();
  const storage = { ...store, due: (until, limit, except) => store.due(until, limit, except) };
  const { clock, got } = await withBacklog({ storage, entityOf: () => 'x', slowFor: () => false });
  await clock.advance(1000);
  expect(got.quick).toHaveLength(BACKLOG);
});

it.each([
  ['memory', memoryStore],
  ['SQLite', () => sqliteStore(':memory:')],
])('the %s store leaves out crowded regions and entities', async (_, create) => {
  expect(await dueBesideCrowded(create())).toEqual(['b/y', 'c/x']);
});
