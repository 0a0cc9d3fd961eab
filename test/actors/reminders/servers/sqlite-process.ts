/** Does one job on a SQLite file, and prints its result and the driver that did it. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sqliteStore } from 'actorscope/reminders';
import { reminderStoreContract } from 'actorscope/testing';
import { FIRST_REMINDER } from '../version-1.js';

const [job, path, argument] = process.argv.slice(2);

let driver = 'better-sqlite3';
const { getBuiltinModule } = process;
process.getBuiltinModule = (name) => {
  if (name === 'node:sqlite') driver = name;
  return getBuiltinModule(name);
};

async function withStore(work, { timeout = 30_000, ...options } = {}) {
  const store = sqliteStore(path, options);
  const id = await store.open({ timeout });
  return work(store, id).finally(() => store.close());
}

const put = (store, changes) => store.write([{ type: 'put', reminder: { ...FIRST_REMINDER, ...changes } }]);

const jobs = {
  async contract() {
    let files = 0;
    const cases = reminderStoreContract(() => sqliteStore(join(path, `é ${files++}.db`), { table: 'My-table' }));
    for (const { run } of cases) await run();
    return cases.length;
  },
  read: () =>
    withStore(async (store, id) => ({ id, due: await store.due(2e12, 9, []), pending: await store.countPending() }), {
      setUp: false,
    }),
  put: () => withStore((store) => put(store, JSON.parse(argument))),
  putInHaste: () => withStore((store) => (console.error('writing'), put(store)), { timeout: Number(argument) }),
  /** Takes turns with another process: each writes its next reminder when it has seen the other's last. */
  alternate: () =>
    withStore(async (store, id) => {
      const [own, other] = argument.split(',');
      for (let n = 0; n < 50; n++) {
        await put(store, { entity: own, key: `${n}`, id: `${own} ${n}` });
        while ((await store.list('baskets', other)).length <= n) await sleep(1);
      }
      return { id, pending: await store.countPending() };
    }),
};

const outcome = await jobs[job]().then(
  (result) => ({ result }),
  (error) => ({ error: error.message }),
);
console.log(JSON.stringify({ driver, ...outcome }));
