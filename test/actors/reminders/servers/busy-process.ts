/** Schedules and cancels until it is killed. It appends to a file what was acknowledged, and what was handled. */
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { postgresStore, sqliteStore, startReminders } from 'actorscope/reminders';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [where, file, life, work] = process.argv.slice(2);
const note = (entry) => appendFileSync(file, `${JSON.stringify(entry)}\n`);

class Entity extends Actor {
  async receive(key) {
    note({ began: key });
    await sleep(15);
    note({ handled: key });
  }
}

const system = new ActorSystem('app');
const entities = system.spawnRouter(() => new Entity(), { size: 20 });
const storage = where.startsWith('postgres:') ? postgresStore(where) : sqliteStore(where);
const reminders = await startReminders(system, {
  storage,
  regions: { things: () => entities },
  storageTimeout: 1000,
  maxSlippage: 100,
});
console.log('ready');

async function keepBusy(entity) {
  const client = reminders.clientFor('things', entity);
  for (let n = 0; ; n++, await sleep(10)) {
    const key = `${life} ${entity} ${n}`;
    const dueAt = Date.now() + ((n * 37) % 300);
    try {
      await client.scheduleOnce(key, new Date(dueAt), key);
      note({ scheduled: key });
      if (n % 3 !== 0) continue;
      note({ cancelling: key });
      if ((await client.cancel(key)) === 'success' && Date.now() < dueAt) note({ cancelled: key });
    } catch {
      note({ refused: key });
    }
  }
}

if (work === 'busy') for (const entity of 'abcd') void keepBusy(entity);
