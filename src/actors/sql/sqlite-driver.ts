/** Chooses between the two drivers of SQLite. They read and write the same files. */
import type { SqliteDatabase } from 'kysely';
import { missingPeer } from '../runtime/extension.js';
import { loadNodeSqlite, openWithNode } from './node-sqlite.js';

const PACKAGE = 'better-sqlite3@12';
const SQLITE_BUSY = 5;

/** Opens or makes a file. SQLite waits up to `busyTimeout` milliseconds for a lock on it. */
export type SqliteDriver = (file: string, busyTimeout: number) => SqliteDatabase;

/**
 * Prefers `better-sqlite3`, because whoever has installed it has chosen it, and `node:sqlite` prints a warning on
 * Node.js 22. `caller` is the public function that a message about a missing driver names.
 */
export async function loadSqliteDriver(caller: string): Promise<SqliteDriver> {
  let imported = false;
  try {
    const { default: Database } = await import('better-sqlite3');
    imported = true;
    // The package loads its binary only for its first database.
    new Database(':memory:').close();
    return (file, timeout) => new Database(file, { timeout });
  } catch (cause) {
    const builtIn = loadNodeSqlite();
    if (builtIn !== undefined) return (file, timeout) => openWithNode(builtIn, file, timeout);
    if (!imported) throw missingPeer(caller, PACKAGE, cause);
    throw new Error(
      `${caller} cannot load the binary of better-sqlite3, which is missing or was built for another Node.js. Use ` +
        `Node.js 22.13 or later, or delete the package and install it again. Run: npm install ${PACKAGE}`,
      { cause },
    );
  }
}

/** Whether either driver has thrown this because another connection holds a lock. */
export function isBusy(error: unknown): boolean {
  const { code = '', errcode = 0 } = error as { code?: string; errcode?: number };
  // Node gives SQLite's extended code, such as that of SQLITE_BUSY_RECOVERY. Its lowest byte is the primary code.
  return /^SQLITE_BUSY/.test(code) || (errcode & 0xff) === SQLITE_BUSY;
}
