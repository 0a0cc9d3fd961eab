/** Persistent actors on SQLite, with default telemetry: their recovery, and many of them writing at once. */
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { instrument } from 'actorscope';
import { PersistentActor, sqliteJournal, startPersistence } from 'actorscope/persistence';
import { ActorSystem, type ActorRef } from 'actorscope/runtime';
import { expectCount } from './contender.js';
import { Meter } from './meter.js';
import { telemetry } from './ours.js';
import type { Session } from './session.js';
import { heapAfterGc } from './sizes.js';

const ACTORS = 1000;
const EVENT = { type: 'Deposited', cents: 1, reference: 'invoice-2026-000017' };

interface Driver {
  exec(sql: string): void;
  prepare(sql: string): { run(...parameters: unknown[]): unknown; get(): unknown };
}

/** The journal's choice: `better-sqlite3` if it loads, or else Node's own. */
function openFile(file: string): Driver {
  const require = createRequire(import.meta.url);
  try {
    return new (require('better-sqlite3') as new (file: string) => Driver)(file);
  } catch {
    return new (require('node:sqlite') as { DatabaseSync: new (file: string) => Driver }).DatabaseSync(file);
  }
}

class Account extends PersistentActor<{ type: 'Deposit' | 'Get' }, typeof EVENT> {
  private cents = 0;

  constructor(
    readonly persistenceId: string,
    private readonly applied?: (cents: number) => void,
  ) {
    super();
  }

  apply({ cents }: typeof EVENT): void {
    this.cents += cents;
    this.applied?.(this.cents);
  }

  async receive({ type }: { type: string }, sender: ActorRef): Promise<void> {
    if (type === 'Deposit') await this.persist(EVENT);
    sender.tell(this.cents);
  }
}

/** The file is in the folder that `TMPDIR` names, so that chooses the disk. */
async function persistentSystem(): Promise<{ system: ActorSystem; file: string }> {
  const folder = mkdtempSync(join(tmpdir(), 'actorscope-'));
  const file = join(folder, 'journal.db');
  process.on('exit', () => rmSync(folder, { recursive: true }));
  await telemetry();
  const system = instrument(new ActorSystem('bench'), {
    configFile: false,
    thresholds: { processingTime: '1h', eventLoop: null, mailboxTime: '1h' },
  });
  await startPersistence(system, { storage: sqliteJournal(file) });
  return { system, file };
}

/** `bytes` is the most that the heap has grown by, of ten readings. `ns` is for one event. */
export async function recovery(events: number): Promise<{ ns: number; bytes: number }> {
  const { system, file } = await persistentSystem();
  openFile(file).exec(
    `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${events})
     INSERT INTO actorscope_journal SELECT 'one', n, '${JSON.stringify(EVENT)}', 0 FROM numbers`,
  );
  const recover = async (applied?: (cents: number) => void): Promise<void> => {
    const cents = await system
      .spawn(() => new Account('one', applied))
      .ask<number>({ type: 'Get' }, { timeout: Infinity });
    expectCount('Events applied', cents, events);
  };
  const before = heapAfterGc();
  let bytes = 0;
  await recover((cents) => void (cents % (events / 10) === 0 && (bytes = Math.max(bytes, heapAfterGc() - before))));
  const began = performance.now();
  await recover();
  return { ns: ((performance.now() - began) * 1e6) / events, bytes };
}

/**
 * Two contenders make a commit for each event: `one-actor`, and `driver`, which is one prepared statement on the same table
 * with the same durability, and has no actor, no guard and no telemetry.
 */
export async function writes(contender: string): Promise<Session> {
  const { system, file } = await persistentSystem();
  const database = openFile(file);
  database.exec('pragma synchronous = full');
  const insert = database.prepare('INSERT INTO actorscope_journal VALUES (?, ?, ?, ?)');
  const refs = Array.from({ length: { default: ACTORS, 'one-actor': 1 }[contender] ?? 0 }, (_, id) =>
    system.spawn(() => new Account(`account-${id}`)),
  );
  let total = 0;
  const deposit = async (ref: (typeof refs)[number], meter: Meter): Promise<void> => {
    do await ref.ask({ type: 'Deposit' }, { timeout: Infinity });
    while (refs.length > 1 ? meter.tick() : (meter.batchDone(1), meter.running));
  };
  return {
    async slice(ms) {
      const meter = new Meter(ms, 2 * refs.length);
      await Promise.all(refs.map((ref) => deposit(ref, meter)));
      for (let number = total; meter.running; number++, meter.batchDone(1))
        insert.run(`account-${number % ACTORS}`, Math.floor(number / ACTORS) + 1, JSON.stringify(EVENT), Date.now());
      total += meter.count;
      return meter.nanosecondsEach;
    },
    async close() {
      await system.terminate();
      const { stored } = database.prepare('SELECT count(*) AS stored FROM actorscope_journal').get() as {
        stored: number;
      };
      expectCount('Events stored', stored, total);
    },
  };
}
