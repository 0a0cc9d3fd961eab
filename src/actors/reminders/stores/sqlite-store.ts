import { inSqlite } from '../../sql/locations.js';
import { SqlStore } from './sql-store.js';
import type { ReminderStore } from './store.js';

/** The options of `sqliteStore()`. */
export interface SqliteStoreOptions {
  /** `actorscope_reminders` by default. A second table has the same name with the suffix `_meta`. */
  table?: string | undefined;
  /** Whether missing tables are made. True by default. */
  setUp?: boolean | undefined;
}

/**
 * Keeps reminders in a file, which is made if it is not there. It uses the package `better-sqlite3` if that is installed
 * and loads, and otherwise `node:sqlite`, which Node.js has from 22.13. Each opens the other's files.
 */
export function sqliteStore(file: string, options: SqliteStoreOptions = {}): ReminderStore {
  return new SqlStore(inSqlite('sqliteStore()', file, options, 'actorscope_reminders'));
}
