import { checkKeys } from '../../runtime/extension.js';
import { checkIdentifier } from '../../sql/identifier.js';
import { PostgresEngine } from '../../sql/postgres-engine.js';
import { SqlStore } from './sql-store.js';
import type { SqliteStoreOptions } from './sqlite-store.js';
import type { ReminderStore } from './store.js';

export interface PostgresStoreOptions extends SqliteStoreOptions {
  /** `public` by default. It is made with the tables. */
  schema?: string | undefined;
}

/** The advisory lock under which the tables are created. Nodes of different releases must use the same name. */
const SET_UP_LOCK = 'actorscope reminders';

/** Keeps reminders in PostgreSQL 13 or later. `connection` is a URL, or the options of a `Pool` of the package `pg`. */
export function postgresStore(connection: string | object, options: PostgresStoreOptions = {}): ReminderStore {
  checkKeys('postgresStore()', options, ['schema', 'table', 'setUp']);
  const { schema = 'public', table = 'actorscope_reminders', setUp = true } = options;
  if (!connection || (typeof connection !== 'string' && (typeof connection !== 'object' || 'query' in connection)))
    throw new TypeError('postgresStore() takes a URL, or the options for a pool. It makes its own pool.');
  checkIdentifier('schema', schema);
  checkIdentifier('table', table);
  const pool = typeof connection === 'string' ? { connectionString: connection } : connection;
  const engine = new PostgresEngine(pool, schema, SET_UP_LOCK, 'postgresStore()');
  return new SqlStore(engine, { schema, table }, setUp);
}
