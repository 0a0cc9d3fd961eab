import { inPostgres } from '../../sql/locations.js';
import { SqlStore } from './sql-store.js';
import type { SqliteStoreOptions } from './sqlite-store.js';
import type { ReminderStore } from './store.js';

/** The options of `postgresStore()`. */
export interface PostgresStoreOptions extends SqliteStoreOptions {
  /** `public` by default. It is made with the tables. */
  schema?: string | undefined;
}

/** Keeps reminders in PostgreSQL 13 or later. `connection` is a URL, or the options of a `Pool` of the package `pg`. */
export function postgresStore(connection: string | object, options: PostgresStoreOptions = {}): ReminderStore {
  return new SqlStore(inPostgres('postgresStore()', connection, options, 'actorscope_reminders'));
}
