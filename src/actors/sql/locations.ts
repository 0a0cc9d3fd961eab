/** Checks what an application says about where its tables are. `caller` is the public function, for errors. */
import { show } from '../../diagnostics/show.js';
import { checkKeys } from '../runtime/extension.js';
import type { Location } from './database.js';
import { checkIdentifier } from './identifier.js';
import { PostgresEngine } from './postgres-engine.js';
import { SqliteEngine } from './sqlite-engine.js';

interface Options {
  readonly schema?: string | undefined;
  readonly table?: string | undefined;
  readonly setUp?: boolean | undefined;
}

/**
 * The advisory lock under which tables are created, those of journals too, as both may create the schema. Nodes of
 * different releases must use the same name.
 */
const SET_UP_LOCK = 'actorscope reminders';

export function inSqlite(caller: string, file: string, options: Options, usualTable: string): Location {
  checkKeys(caller, options, ['table', 'setUp']);
  const { table = usualTable, setUp = true } = options;
  if (typeof file !== 'string' || file.trim() === '')
    throw new TypeError(`${caller} takes the path of a file, not ${show(file)}.`);
  checkIdentifier('table', table);
  return { engine: new SqliteEngine(file, caller), names: { schema: undefined, table }, setUp };
}

export function inPostgres(
  caller: string,
  connection: string | object,
  options: Options,
  usualTable: string,
): Location {
  checkKeys(caller, options, ['schema', 'table', 'setUp']);
  const { schema = 'public', table = usualTable, setUp = true } = options;
  if (!connection || (typeof connection !== 'string' && (typeof connection !== 'object' || 'query' in connection)))
    throw new TypeError(`${caller} takes a URL, or the options for a pool. It makes its own pool.`);
  checkIdentifier('schema', schema);
  checkIdentifier('table', table);
  const pool = typeof connection === 'string' ? { connectionString: connection } : connection;
  return { engine: new PostgresEngine(pool, schema, SET_UP_LOCK, caller), names: { schema, table }, setUp };
}
