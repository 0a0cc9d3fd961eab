import assert from 'node:assert/strict';
import type { ReminderStore, StoreChange, StoredReminder } from '../actors/reminders/stores/store.js';

/** One rule of the contract. Hand `name` and `run` to your test runner. */
export interface ContractTest {
  readonly name: string;
  readonly run: () => Promise<void>;
}

const OPEN = { timeout: 10_000 };

function reminder(key: string, nextAt: number, overrides: Partial<StoredReminder> = {}): StoredReminder {
  const fields = {
    region: 'r',
    entity: 'e',
    id: `id of ${key}`,
    message: '1',
    context: null,
    interval: null,
    failures: 0,
    reason: null,
  };
  return { ...fields, key, state: 'pending', dueAt: nextAt, nextAt, ...overrides };
}

function put(...reminders: StoredReminder[]): StoreChange[] {
  return reminders.map((one) => ({ type: 'put', reminder: one }));
}

function cancel(key: string | undefined, at = 7): StoreChange {
  return { type: 'cancel', region: 'r', entity: 'e', key, at };
}

async function states(store: ReminderStore): Promise<string[]> {
  return (await store.list('r', 'e')).map(({ key, state, nextAt }) => `${key} ${state} ${nextAt}`).sort();
}

const RULES: Record<string, (store: ReminderStore, id: string) => Promise<void>> = {
  async 'is empty at first'(store) {
    const answers = [
      await store.list('r', 'e'),
      await store.due(1e15, 9, []),
      await store.next(0),
      await store.countPending(),
      await store.prune(1e15, 9),
    ];
    assert.deepEqual(answers, [[], [], undefined, 0, 0]);
  },

  async 'gives back every field as it was, also after a close'(store, id) {
    const text = `'"\\%_;-- é🙂\n${'語'.repeat(200)}`;
    const names = {
      region: text,
      entity: text,
      message: JSON.stringify(text.repeat(400)),
      context: '{"a":"b"}',
      reason: text,
    };
    const odd = reminder(text, 8.64e15, { ...names, dueAt: -5, interval: 2 ** 38, failures: 3 });
    await store.write(put(odd));
    await store.close();
    assert.equal(await store.open(OPEN), id);
    assert.deepEqual([await store.list(text, text), await store.due(8.64e15, 9, [])], [[odd], [odd]]);
  },

  async 'tells regions, entities and keys apart exactly'(store) {
    const others = [{ region: 'R' }, { entity: 'e ' }, { entity: 'é' }, { region: 'r/e' }].map((names) =>
      reminder('k', 1, names),
    );
    await store.write(put(reminder('k', 1), reminder('K', 2), ...others));
    assert.deepEqual([await states(store), await store.countPending()], [['K pending 2', 'k pending 1'], 6]);
  },

  async 'replaces a key, in any state'(store) {
    const second = reminder('k', 5, { id: 'second' });
    await store.write(
      put(reminder('k', 1, { state: 'failed', interval: 9, failures: 2, reason: 'why', context: '{}' })),
    );
    assert.deepEqual(await store.write(put(reminder('k', 3), second)), [1, 1]);
    assert.deepEqual([await store.list('r', 'e'), await store.countPending()], [[second], 1]);
  },

  async "cancels one or all of an entity's pending ones, in the order given"(store) {
    await store.write(
      put(
        reminder('a', 1),
        reminder('b', 2),
        reminder('c', 3),
        reminder('d', 4, { state: 'delivered' }),
        reminder('a', 1, { entity: 'a' }),
      ),
    );
    const changes = [
      cancel('a'),
      cancel('a'),
      cancel('d'),
      ...put(reminder('b', 2, { entity: 'a' })),
      cancel(undefined, 8),
      ...put(reminder('e', 5)),
    ];
    assert.deepEqual(await store.write(changes), [1, 0, 0, 1, 2, 1]);
    assert.deepEqual(await states(store), [
      'a cancelled 7',
      'b cancelled 8',
      'c cancelled 8',
      'd delivered 4',
      'e pending 5',
    ]);
    assert.equal(await store.countPending(), 3);
  },

  async 'updates only what has not changed since it was read'(store) {
    const read = ['same', 'replaced', 'cancelled', 'moved', 'gone'].map((key) => reminder(key, 7));
    await store.write([
      ...put(...read.slice(0, 4), reminder('replaced', 7, { id: 'new' }), reminder('moved', 8)),
      cancel('cancelled'),
    ]);
    const to = { state: 'failed', dueAt: 2, nextAt: 9, failures: 3, reason: 'why' } as const;
    assert.deepEqual(await store.write(read.map((one) => ({ type: 'update', reminder: one, to }))), [1, 0, 0, 0, 0]);
    assert.deepEqual(await states(store), [
      'cancelled cancelled 7',
      'moved pending 8',
      'replaced pending 7',
      'same failed 9',
    ]);
    assert.deepEqual(
      (await store.list('r', 'e')).find(({ key }) => key === 'same'),
      { ...read[0], ...to },
    );
  },

  async 'finds what is due, earliest first, and what comes next'(store) {
    await store.write(
      put(
        reminder('d', 100),
        reminder('b', 20, { dueAt: 1 }),
        reminder('a', 3),
        reminder('c', 30),
        reminder('x', 50, { state: 'cancelled' }),
      ),
    );
    const due = async (...query: Parameters<ReminderStore['due']>): Promise<string> =>
      (await store.due(...query)).map(({ key }) => key).join('');
    assert.deepEqual(
      [await due(2, 9, []), await due(30, 9, []), await due(999, 2, []), await due(999, 2, ['id of a', 'id of c'])],
      ['', 'abc', 'ab', 'bd'],
    );
    assert.deepEqual([await store.next(2), await store.next(30), await store.next(100)], [3, 100, undefined]);
  },

  async 'prunes only what ended long enough ago, a batch at a time'(store) {
    const ended = (['delivered', 'failed', 'cancelled'] as const).map((state) => reminder(state, 9, { state }));
    await store.write(put(...ended, reminder('late', 10, { state: 'failed', dueAt: 1 }), reminder('pending', 1)));
    assert.deepEqual([await store.prune(10, 2), await store.prune(10, 2), await store.prune(10, 2)], [2, 1, 0]);
    assert.deepEqual([await states(store), await store.countPending()], [['late failed 10', 'pending pending 1'], 1]);
  },

  async 'takes calls that overlap'(store) {
    const batches = Array.from({ length: 20 }, (_, n) =>
      put(reminder(`own ${n}`, n), reminder('shared', 1, { entity: 'z' })),
    );
    await Promise.all(batches.flatMap((changes) => [store.write(changes), store.due(99, 256, [])]));
    assert.equal(await store.countPending(), 21);
  },
};

/** The tests that every reminder store must pass. `create` returns an empty store, and need not open it. */
export function reminderStoreContract(create: () => ReminderStore | Promise<ReminderStore>): ContractTest[] {
  return Object.entries(RULES).map(([name, rule]) => ({
    name,
    async run() {
      const store = await create();
      const id = await store.open(OPEN);
      try {
        await rule(store, id);
      } finally {
        await store.close();
      }
    },
  }));
}
