/** The journal on any SQL database. A batch takes the same few statements however many actors are in it. */
import type { Kysely, RawBuilder } from 'kysely';
import { wallTime } from '../../../probe/real-time.js';
import { quotedName, SqlDatabase, type Location } from '../../sql/database.js';
import { inPostgres, inSqlite } from '../../sql/locations.js';
import { admit, Journal, type Change, type Head, type JournalStore, type Page, type Refusal } from './journal.js';
import { JOURNAL_SCHEMA } from './sql-schema.js';

const USUAL_TABLE = 'actorscope_journal';

/** PostgreSQL's driver gives a BIGINT as text. */
type Big = number | string;
type Tables = Record<string, { id: string; sequence: Big; event: string; state: string }>;
/** An id, a sequence number, and a token or a text. */
type Row = readonly [string, number, number | string];

class SqlJournal extends SqlDatabase<Tables> implements JournalStore {
  constructor(location: Location) {
    super(location, JOURNAL_SCHEMA);
  }

  async write(changes: readonly Change[]): Promise<Refusal[]> {
    return this.engine.transaction(this.db, false, async (db) => {
      const heads = await this.#lockHeads(db, changes);
      const events: Row[] = [];
      const snapshots = new Map<string, Row>();
      const refusals = changes.map((change) => {
        const { id } = change;
        if (change.type === 'snapshot') {
          if (change.sequence > (snapshots.get(id)?.[1] ?? 0)) snapshots.set(id, [id, change.sequence, change.state]);
          return undefined;
        }
        const refusal = admit(heads.get(id)!, change);
        if (refusal === undefined && change.type === 'append')
          change.events.forEach((event, index) => events.push([id, change.after + index + 1, event]));
        return refusal;
      });
      const { sql } = this;
      if (events.length > 0)
        await sql`insert into ${this.#table('')} (written_at, id, sequence, event) ${this.#select(events, wallTime())}`.execute(
          db,
        );
      if (heads.size > 0)
        await sql`insert into ${this.#table('_heads')} (id, sequence, token)
          ${this.#select([...heads].map(([id, { sequence, token }]) => [id, sequence, token]))}
          on conflict (id) do update set sequence = excluded.sequence, token = excluded.token`.execute(db);
      if (snapshots.size > 0)
        await sql`insert into ${this.#table('_snapshots')} as stored (id, sequence, state)
          ${this.#select([...snapshots.keys()].sort().map((id) => snapshots.get(id)!))}
          on conflict (id) do update set sequence = excluded.sequence, state = excluded.state
          where excluded.sequence >= stored.sequence`.execute(db);
      return refusals;
    });
  }

  read(id: string, after: number | 'snapshot', limit: number): Promise<Page> {
    const { table } = this.names;
    const read = (): Promise<Page> =>
      this.limited(async (db) => {
        // The head is read before the events, so that a write in between cannot make any seem missing.
        const ofId = db.selectFrom(`${table}_heads`).select('sequence').where('id', '=', id);
        const head = after === 'snapshot' || after === 0 ? await ofId.executeTakeFirst() : undefined;
        const latest = db.selectFrom(`${table}_snapshots`).select(['sequence', 'state']).where('id', '=', id);
        const row = after === 'snapshot' ? await latest.executeTakeFirst() : undefined;
        const snapshot = row && { sequence: Number(row.sequence), state: row.state };
        const rows = await db
          .selectFrom(table)
          .select(['sequence', 'event'])
          .where('id', '=', id)
          .where('sequence', '>', after === 'snapshot' ? (snapshot?.sequence ?? 0) : after)
          .orderBy('sequence')
          .limit(limit)
          .execute();
        const events = rows.map(({ sequence, event }) => ({ sequence: Number(sequence), event }));
        return { snapshot, last: head && Number(head.sequence), events };
      });
    return this.engine.retryWhileLocked?.(read) ?? read();
  }

  protected override async checkUsable(db: Kysely<Tables>, hasTables: boolean): Promise<void> {
    const { table } = this.names;
    if (hasTables && !(await this.engine.hasTable(db, `${table}_heads`)))
      throw new Error(
        `The table ${table} is not a journal's. If reminders use it, choose another with the table option.`,
      );
    if (this.engine.flavour === 'sqlite') return;
    // A character that the encoding lacks would fail the writes of every actor in the same commit.
    const { rows } = await this.sql<{ server_encoding: string }>`show server_encoding`.execute(db);
    const encoding = rows[0]!.server_encoding;
    if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII')
      throw new Error(`A journal needs a database with the encoding UTF8, and this one has ${encoding}.`);
  }

  #table(suffix: string): RawBuilder<unknown> {
    return this.sql.raw(quotedName(this.names, suffix));
  }

  /**
   * A query that gives the rows, each after `first` if there is one. They go as one parameter in JSON, because building and
   * preparing a statement with thousands of parameters takes longer than running it.
   */
  #select(rows: readonly Row[], first?: number): RawBuilder<unknown> {
    const { sql } = this;
    const before = sql.raw(first === undefined ? '' : `${first},`);
    const json = JSON.stringify(rows);
    // Without the `where`, SQLite would take a following `on` for that of a join.
    if (this.engine.flavour === 'sqlite')
      return sql`select ${before} value ->> 0, value ->> 1, value ->> 2 from json_each(${json}) where true`;
    const last = sql.raw(typeof rows[0]![2] === 'number' ? 'bigint' : 'text');
    return sql`select ${before} value ->> 0, (value ->> 1)::bigint, (value ->> 2)::${last} from json_array_elements(${json}::json)`;
  }

  /** Until the commit, no other process can write for these ids. SQLite has locked the whole file already. */
  async #lockHeads(db: Kysely<Tables>, changes: readonly Change[]): Promise<Map<string, Head>> {
    const { sql } = this;
    // Every process takes the rows in the same order, so that two batches do not deadlock.
    const ids = [...new Set(changes.flatMap(({ type, id }) => (type === 'snapshot' ? [] : id)))].sort();
    const heads = new Map(ids.map((id) => [id, { sequence: 0, token: 0 }]));
    if (ids.length === 0) return heads;
    const query: RawBuilder<{ id: string; sequence: Big; token: Big }> =
      this.engine.flavour === 'sqlite'
        ? sql`select id, sequence, token from ${this.#table('_heads')} where id in (select value from json_each(${JSON.stringify(ids)}))`
        : sql`insert into ${this.#table('_heads')} (id, sequence, token) ${this.#select(ids.map((id) => [id, 0, 0]))}
            on conflict (id) do update set id = excluded.id returning id, sequence, token`;
    for (const { id, sequence, token } of (await query.execute(db)).rows)
      heads.set(id, { sequence: Number(sequence), token: Number(token) });
    return heads;
  }
}

/** The options of `sqliteJournal()`. */
export interface SqliteJournalOptions {
  /** `actorscope_journal` by default. Three more tables have the same name with a suffix. */
  table?: string | undefined;
  /** Whether missing tables are made. True by default. */
  setUp?: boolean | undefined;
}

/** The options of `postgresJournal()`. */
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
