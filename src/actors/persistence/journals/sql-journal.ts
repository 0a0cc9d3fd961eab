/** The journal on any SQL database. A batch takes the same few statements however many actors are in it. */
import type { Kysely } from 'kysely';
import { wallTime } from '../../../probe/real-time.js';
import { SqlDatabase, type Location } from '../../sql/database.js';
import { inPostgres, inSqlite } from '../../sql/locations.js';
import {
  admit,
  Journal,
  type Change,
  type Head,
  type JournalStore,
  type Page,
  type Refusal,
  type Snapshot,
} from './journal.js';
import { JOURNAL_SCHEMA } from './sql-schema.js';

/** SQLite takes 32,766 parameters in a statement. */
const ROWS_IN_STATEMENT = 4000;
const USUAL_TABLE = 'actorscope_journal';

/** PostgreSQL's driver gives a BIGINT as text. */
type Big = number | string;
type Tables = Record<
  string,
  { id: string; sequence: Big; event?: string; written_at?: Big; token?: Big; state?: string }
>;

class SqlJournal extends SqlDatabase<Tables> implements JournalStore {
  readonly #events: string;
  readonly #heads: string;
  readonly #states: string;

  constructor(location: Location) {
    super(location, JOURNAL_SCHEMA);
    const { table } = location.names;
    [this.#events, this.#heads, this.#states] = [table, `${table}_heads`, `${table}_states`];
  }

  async write(changes: readonly Change[]): Promise<Refusal[]> {
    return this.engine.transaction(this.db, false, async (db) => {
      const heads = await this.#lockHeads(db, changes);
      const rows: Tables[string][] = [];
      const snapshots = new Map<string, Snapshot>();
      const now = wallTime();
      const refusals = changes.map((change) => {
        const { id } = change;
        if (change.type === 'snapshot') {
          if (change.sequence > (snapshots.get(id)?.sequence ?? 0)) snapshots.set(id, change);
          return undefined;
        }
        const refusal = admit(heads.get(id)!, change);
        if (refusal === undefined && change.type === 'append')
          change.events.forEach((event, index) =>
            rows.push({ id, sequence: change.after + index + 1, event, written_at: now }),
          );
        return refusal;
      });
      for (let from = 0; from < rows.length; from += ROWS_IN_STATEMENT)
        await db
          .insertInto(this.#events)
          .values(rows.slice(from, from + ROWS_IN_STATEMENT))
          .execute();
      await this.#saveHeads(db, heads);
      await this.#saveSnapshots(db, snapshots);
      return refusals;
    });
  }

  read(id: string, after: number | 'snapshot', limit: number): Promise<Page> {
    const read = (): Promise<Page> =>
      this.limited(async (db) => {
        const latest = db.selectFrom(this.#states).select(['sequence', 'state']).where('id', '=', id);
        const row = after === 'snapshot' ? await latest.executeTakeFirst() : undefined;
        const snapshot = row && { sequence: Number(row.sequence), state: row.state! };
        const rows = await db
          .selectFrom(this.#events)
          .select(['sequence', 'event'])
          .where('id', '=', id)
          .where('sequence', '>', after === 'snapshot' ? (snapshot?.sequence ?? 0) : after)
          .orderBy('sequence')
          .limit(limit)
          .execute();
        return { snapshot, events: rows.map(({ sequence, event }) => ({ sequence: Number(sequence), event: event! })) };
      });
    return this.engine.retryWhileLocked?.(read) ?? read();
  }

  /** Until the commit, no other process can write for these ids. SQLite has locked the whole file already. */
  async #lockHeads(db: Kysely<Tables>, changes: readonly Change[]): Promise<Map<string, Head>> {
    // Every process takes the rows in the same order, so that two batches do not deadlock.
    const ids = [...new Set(changes.flatMap(({ type, id }) => (type === 'snapshot' ? [] : id)))].sort();
    const heads = new Map(ids.map((id) => [id, { sequence: 0, token: 0 }]));
    if (ids.length === 0) return heads;
    const columns = ['id', 'sequence', 'token'] as const;
    const query =
      this.engine.flavour === 'sqlite'
        ? db.selectFrom(this.#heads).select(columns).where('id', 'in', ids)
        : db
            .insertInto(this.#heads)
            .values(ids.map((id) => ({ id, sequence: 0, token: 0 })))
            .onConflict((on) => on.column('id').doUpdateSet({ id: this.sql`excluded.id` }))
            .returning(columns);
    for (const { id, sequence, token } of await query.execute())
      heads.set(id, { sequence: Number(sequence), token: Number(token) });
    return heads;
  }

  async #saveHeads(db: Kysely<Tables>, heads: Map<string, Head>): Promise<void> {
    if (heads.size === 0) return;
    await db
      .insertInto(this.#heads)
      .values([...heads].map(([id, head]) => ({ id, ...head })))
      .onConflict((on) =>
        on.column('id').doUpdateSet({ sequence: this.sql`excluded.sequence`, token: this.sql`excluded.token` }),
      )
      .execute();
  }

  async #saveSnapshots(db: Kysely<Tables>, snapshots: Map<string, Snapshot>): Promise<void> {
    if (snapshots.size === 0) return;
    const { sql } = this;
    await db
      .insertInto(this.#states)
      .values(
        [...snapshots.keys()]
          .sort()
          .map((id) => ({ id, sequence: snapshots.get(id)!.sequence, state: snapshots.get(id)!.state })),
      )
      .onConflict((on) =>
        on
          .column('id')
          .doUpdateSet({ sequence: sql`excluded.sequence`, state: sql`excluded.state` })
          .where(sql<boolean>`excluded.sequence > ${sql.id(this.#states, 'sequence')}`),
      )
      .execute();
  }
}

export interface SqliteJournalOptions {
  /** `actorscope_journal` by default. Three more tables have the same name with a suffix. */
  table?: string | undefined;
  /** Whether missing tables are made. True by default. */
  setUp?: boolean | undefined;
}

export interface PostgresJournalOptions extends SqliteJournalOptions {
  /** `public` by default. It is made with the tables. */
  schema?: string | undefined;
}

/**
 * Keeps events in a file, which is made if it is not there. It uses the package `better-sqlite3` if that is installed and
 * loads, and otherwise `node:sqlite`, which Node.js has from 22.13.
 */
export function sqliteJournal(file: string, options: SqliteJournalOptions = {}): Journal {
  return new Journal(new SqlJournal(inSqlite('sqliteJournal()', file, options, USUAL_TABLE)));
}

/** Keeps events in PostgreSQL 13 or later. `connection` is a URL, or the options of a `Pool` of the package `pg`. */
export function postgresJournal(connection: string | object, options: PostgresJournalOptions = {}): Journal {
  return new Journal(new SqlJournal(inPostgres('postgresJournal()', connection, options, USUAL_TABLE)));
}
