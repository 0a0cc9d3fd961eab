/** Delivers reminders that are due, from a SQLite store in which many more are pending. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { instrument } from 'actorscope';
import { sqliteStore, startReminders } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import Database from 'better-sqlite3';
import { expectCount } from './contender.js';
import { Player, telemetry } from './ours.js';
import { heapAfterGc } from './sizes.js';

const DUE = 10_000;
const DAY = 86_400_000;

/** Those that are due are spread evenly through the table. */
async function fill(file: string, pending: number): Promise<void> {
  const store = sqliteStore(file);
  await store.open({ timeout: 5000 });
  await store.close();
  const time = `${Date.now()} + CASE WHEN n % ${pending / DUE} = 0 THEN -n ELSE ${DAY} + n END`;
  new Database(file)
    .exec(
      `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${pending})
       INSERT INTO actorscope_reminders
       SELECT 'things', printf('%08d', n), 'key', hex(randomblob(16)), '{"type":"Ring"}', NULL, 'pending', ${time}, ${time}, NULL, 0, NULL FROM numbers`,
    )
    .close();
}

/** `bytes` is what the heap has grown by, from before the scheduler's start until halfway through its work. */
export async function dueReminders(pending: number): Promise<{ ns: number; bytes: number }> {
  const folder = mkdtempSync(join(tmpdir(), 'actorscope-'));
  const file = join(folder, 'reminders.db');
  await fill(file, pending);
  await telemetry();
  const system = instrument(new ActorSystem('bench'), { configFile: false });
  const before = heapAfterGc();
  let [handled, bytes, began] = [0, 0, performance.now()];
  await new Promise<void>((resolve) => {
    const handler = (): void => {
      if (++handled === DUE) resolve();
      if (handled !== DUE / 2) return;
      const paused = performance.now();
      bytes = heapAfterGc() - before;
      began += performance.now() - paused;
    };
    const ref = system.spawn(() => new Player(handler));
    void startReminders(system, { storage: sqliteStore(file), regions: { things: () => ref } });
  });
  await system.terminate();
  const ns = ((performance.now() - began) * 1e6) / DUE;
  const left = new Database(file)
    .prepare("SELECT count(*) FROM actorscope_reminders WHERE state = 'pending'")
    .pluck()
    .get();
  rmSync(folder, { recursive: true });
  expectCount('Deliveries', handled, DUE);
  expectCount('Reminders left', left as number, pending - DUE);
  return { ns, bytes };
}
