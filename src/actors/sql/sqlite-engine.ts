import type { Kysely } from 'kysely';
import { wallTime } from '../../probe/real-time.js';
import { sleep } from '../../probe/real-timers.js';
import type { Engine, KyselyModule } from './engine.js';
import { isBusy, loadSqliteDriver } from './sqlite-driver.js';

/**
 * SQLite blocks the event loop while it waits for a lock, so it may wait only this long. `retryWhileLocked` does the
 * rest of the waiting.
 */
const BUSY_TIMEOUT = 10;

export class SqliteEngine implements Engine {
  readonly flavour = 'sqlite';
  #kysely!: KyselyModule;
  #timeout = 0;

  constructor(
    private readonly file: string,
    /** The public function that a message about a missing driver names. */
    private readonly caller: string,
  ) {}

  async dialect(kysely: KyselyModule, timeout: number): ReturnType<Engine['dialect']> {
    const open = await loadSqliteDriver(this.caller);
    this.#kysely = kysely;
    this.#timeout = timeout;
    try {
      return new kysely.SqliteDialect({ database: open(this.file, BUSY_TIMEOUT) });
    } catch (cause) {
      throw this.#cannotBeOpened(cause);
    }
  }

  transaction<Tables, Result>(
    root: Kysely<Tables>,
    _: boolean,
    work: (db: Kysely<Tables>) => Promise<Result>,
  ): Promise<Result> {
    return root.connection().execute(async (db) => {
      await this.retryWhileLocked(() => this.#run(db, 'begin immediate'));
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

  limited<Tables, Result>(db: Kysely<Tables>, work: (db: Kysely<Tables>) => Promise<Result>): Promise<Result> {
    return work(db);
  }

  async hasTable<Tables>(db: Kysely<Tables>, table: string): Promise<boolean> {
    const query = this.#kysely.sql`select 1 from sqlite_master where type = 'table' and name = ${table} collate nocase`;
    try {
      return (await query.execute(db)).rows.length > 0;
    } catch (cause) {
      // This is the first query, and so the one that finds a file to be no database. SQLite's error has no path.
      throw isBusy(cause) ? cause : this.#cannotBeOpened(cause);
    }
  }

  async prepare<Tables>(db: Kysely<Tables>, step: 'create' | 'use'): Promise<void> {
    if (step === 'create') return;
    await this.#run(db, 'pragma journal_mode = wal');
    // Without `full`, a loss of power could undo a write that was acknowledged.
    await this.#run(db, 'pragma synchronous = full');
  }

  #cannotBeOpened(cause: unknown): Error {
    return new Error(`${this.file} cannot be opened: ${(cause as Error).message}`, { cause });
  }

  #run<Tables>(db: Kysely<Tables>, statement: string): Promise<unknown> {
    return this.#kysely.sql.raw(statement).execute(db);
  }

  async retryWhileLocked<Result>(work: () => Promise<Result>): Promise<Result> {
    for (const deadline = wallTime() + this.#timeout; ; await sleep(BUSY_TIMEOUT)) {
      try {
        return await work();
      } catch (error) {
        if (!isBusy(error) || wallTime() > deadline) throw error;
      }
    }
  }
}
