import { setTimeout as sleep } from 'node:timers/promises';
import { show } from '../../../diagnostics/show.js';
import { checkKeys, missingPeer } from '../../runtime/extension.js';
import { checkIdentifier } from './sql-schema.js';
import { SqlStore, type Database, type Engine, type KyselyModule } from './sql-store.js';
import type { ReminderStore } from './store.js';

export interface SqliteStoreOptions {
  /** `actorscope_reminders` by default. A second table has `_meta` after it. */
  table?: string | undefined;
  /** Whether missing tables are made. True by default. */
  setUp?: boolean | undefined;
}

/** SQLite waits for a lock on the event loop, so it waits only this long, and we do the rest. */
const BUSY_TIMEOUT = 10;

class Sqlite implements Engine {
  readonly flavour = 'sqlite';
  #kysely!: KyselyModule;
  #timeout = 0;

  constructor(private readonly file: string) {}

  async dialect(kysely: KyselyModule, timeout: number): ReturnType<Engine['dialect']> {
    const { default: Driver } = await import('better-sqlite3').catch(missingPeer('sqliteStore()', 'better-sqlite3@12'));
    this.#kysely = kysely;
    this.#timeout = timeout;
    try {
      return new kysely.SqliteDialect({ database: new Driver(this.file, { timeout: BUSY_TIMEOUT }) });
    } catch (cause) {
      throw new Error(`${this.file} cannot be opened: ${(cause as Error).message}`, { cause });
    }
  }

  transaction<Result>(root: Database, _: boolean, work: (db: Database) => Promise<Result>): Promise<Result> {
    return root.connection().execute(async (db) => {
      await this.patiently(() => this.#run(db, 'begin immediate'));
      try {
        const result = await work(db);
        await this.#run(db, 'commit');
        return result;
      } catch (error) {
        // After some errors SQLite has rolled back by itself.
        await this.#run(db, 'rollback').catch(() => {});
        throw error;
      }
    });
  }

  async hasTable(db: Database, table: string): Promise<boolean> {
    const query = this.#kysely.sql`select 1 from sqlite_master where type = 'table' and name = ${table} collate nocase`;
    return (await query.execute(db)).rows.length > 0;
  }

  async prepare(db: Database, step: 'create' | 'use'): Promise<void> {
    if (step === 'create') return;
    await this.#run(db, 'pragma journal_mode = wal');
    // Without it, a loss of power could undo what was acknowledged.
    await this.#run(db, 'pragma synchronous = full');
  }

  #run(db: Database, statement: string): Promise<unknown> {
    return this.#kysely.sql.raw(statement).execute(db);
  }

  async patiently<Result>(work: () => Promise<Result>): Promise<Result> {
    for (const deadline = Date.now() + this.#timeout; ; await sleep(BUSY_TIMEOUT)) {
      try {
        return await work();
      } catch (error) {
        if (!/^SQLITE_BUSY/.test((error as NodeJS.ErrnoException).code ?? '') || Date.now() > deadline) throw error;
      }
    }
  }
}

/** Keeps reminders in a file, which is made if it is not there. It needs the package `better-sqlite3`. */
export function sqliteStore(file: string, options: SqliteStoreOptions = {}): ReminderStore {
  checkKeys('sqliteStore()', options, ['table', 'setUp']);
  const { table = 'actorscope_reminders', setUp = true } = options;
  if (typeof file !== 'string' || file.trim() === '')
    throw new TypeError(`sqliteStore() takes the path of a file, not ${show(file)}.`);
  checkIdentifier('table', table);
  return new SqlStore(new Sqlite(file), { schema: undefined, table }, setUp);
}
