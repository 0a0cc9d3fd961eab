import type { Dialect, Kysely } from 'kysely';

export type Flavour = 'sqlite' | 'postgres';
export type KyselyModule = typeof import('kysely');

/** What differs between databases. */
export interface Engine {
  readonly flavour: Flavour;
  dialect(kysely: KyselyModule, timeout: number): Promise<Dialect>;
  /** Runs `work` in a transaction that may write. Only one `exclusive` transaction runs at a time. */
  transaction<Tables, Result>(
    db: Kysely<Tables>,
    exclusive: boolean,
    work: (db: Kysely<Tables>) => Promise<Result>,
  ): Promise<Result>;
  /** Runs statements that need no transaction of their own, under the engine's time limits. */
  limited<Tables, Result>(db: Kysely<Tables>, work: (db: Kysely<Tables>) => Promise<Result>): Promise<Result>;
  /** Retries `work` while the database is locked. An engine whose database waits for locks by itself omits this. */
  retryWhileLocked?<Result>(work: () => Promise<Result>): Promise<Result>;
  hasTable<Tables>(db: Kysely<Tables>, table: string): Promise<boolean>;
  /** Called with `create` before the tables are created, and with `use` once their version has been accepted. */
  prepare<Tables>(db: Kysely<Tables>, step: 'create' | 'use'): Promise<void>;
}

/** Loads Kysely and the engine's driver, and opens the database. It also returns Kysely's `sql`, for raw fragments. */
export async function openDatabase<Tables>(
  engine: Engine,
  timeout: number,
): Promise<{ db: Kysely<Tables>; sql: KyselyModule['sql'] }> {
  const kysely = await import('kysely');
  return { db: new kysely.Kysely<Tables>({ dialect: await engine.dialect(kysely, timeout) }), sql: kysely.sql };
}
