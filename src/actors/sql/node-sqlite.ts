/** Gives the `node:sqlite` of Node.js 22 the interface and the habits of `better-sqlite3`, which Kysely expects. */
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { SqliteDatabase, SqliteStatement } from 'kysely';

type Row = Record<string, unknown>;

/** The parts of `node:sqlite` that we use. The types of Node.js 20 do not have that module. */
export interface NodeSqlite {
  readonly DatabaseSync: new (file: string) => {
    exec(sql: string): void;
    prepare(sql: string): NodeStatement;
    close(): void;
  };
}

interface NodeStatement {
  /** Missing before Node.js 22.16. */
  columns?(): unknown[];
  setReadBigInts(enabled: boolean): void;
  all(...parameters: readonly unknown[]): Row[];
  run(...parameters: readonly unknown[]): { changes: number | bigint; lastInsertRowid: number | bigint };
}

/** Undefined where there is no such module. It is not imported, because bundlers and Node.js 20 would fail on that. */
export function loadNodeSqlite(): NodeSqlite | undefined {
  return process.getBuiltinModule?.('node:sqlite') as NodeSqlite | undefined;
}

/** Node's rows have no prototype, and hold each integer as a bigint. */
function plainRow(row: Row): Row {
  const plain: Row = {};
  for (const column in row) plain[column] = typeof row[column] === 'bigint' ? Number(row[column]) : row[column];
  return plain;
}

function adapted(statement: NodeStatement, sql: string): SqliteStatement {
  // Otherwise one integer above 2^53 would fail every query that meets its row. `better-sqlite3` rounds it.
  statement.setReadBigInts(true);
  const all = (parameters: readonly unknown[]): Row[] => statement.all(...parameters).map(plainRow);
  return {
    reader: statement.columns === undefined ? /^\s*(select|pragma)\b/i.test(sql) : statement.columns().length > 0,
    all,
    run: (parameters) => statement.run(...parameters),
    iterate: (parameters) => all(parameters).values(),
  };
}

export function openWithNode({ DatabaseSync }: NodeSqlite, file: string, busyTimeout: number): SqliteDatabase {
  // A name must mean the same file under both drivers. `better-sqlite3` trims it, and does not take it for a URI.
  const path = file.trim().replace(/^file:/, './file:');
  // SQLite itself would only say that it is unable to open the file.
  if (!existsSync(dirname(path))) throw new Error('Its directory does not exist');
  const database = new DatabaseSync(path);
  // The constructor has an option for this only from Node.js 22.16.
  database.exec(`pragma busy_timeout = ${busyTimeout}`);
  return { prepare: (sql) => adapted(database.prepare(sql), sql), close: () => database.close() };
}
