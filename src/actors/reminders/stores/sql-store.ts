/** The store on any SQL database, through Kysely. */
import type { Kysely, sql as Sql } from 'kysely';
import { SqlDatabase, type Location } from '../../sql/database.js';
import { SCHEMA } from './sql-schema.js';
import type { ReminderScope, ReminderState, ReminderStore, StoreChange, StoredReminder } from './store.js';

/** PostgreSQL's driver gives a BIGINT as text. */
type Big = number | string;

interface Row {
  region: string;
  entity: string;
  key: string;
  id: string;
  message: string;
  context: string | null;
  state: ReminderState;
  due_at: Big;
  next_at: Big;
  interval_ms: Big | null;
  failures: number;
  reason: string | null;
}

type Tables = Record<string, Row>;
type Database = Kysely<Tables>;

function rowOf({ dueAt, nextAt, interval, ...rest }: StoredReminder): Row {
  return { ...rest, due_at: dueAt, next_at: nextAt, interval_ms: interval };
}

function reminderOf({
  region,
  entity,
  key,
  id,
  message,
  context,
  state,
  failures,
  reason,
  ...row
}: Row): StoredReminder {
  const interval = row.interval_ms === null ? null : Number(row.interval_ms);
  return {
    region,
    entity,
    key,
    id,
    message,
    context,
    state,
    dueAt: Number(row.due_at),
    nextAt: Number(row.next_at),
    interval,
    failures,
    reason,
  };
}

function entityOf(change: StoreChange): string {
  const { region, entity } = change.type === 'cancel' ? change : change.reminder;
  return `${region}/${entity}`;
}

export class SqlStore extends SqlDatabase<Tables> implements ReminderStore {
  constructor(location: Location) {
    super(location, SCHEMA);
  }

  async write(changes: readonly StoreChange[]): Promise<number[]> {
    // Every process writes entities in the same order, so that two batches do not deadlock on each other's rows.
    const ordered = changes.map((change, index) => ({ change, index, entity: entityOf(change) }));
    ordered.sort((a, b) => (a.entity < b.entity ? -1 : Number(a.entity > b.entity)));
    return this.engine.transaction(this.db, false, async (db) => {
      const counts: number[] = [];
      for (const { change, index } of ordered) counts[index] = await this.#apply(db, change);
      return counts;
    });
  }

  async list(region: string, entity: string): Promise<StoredReminder[]> {
    const rows = await this.limited((db) =>
      db.selectFrom(this.names.table).selectAll().where('region', '=', region).where('entity', '=', entity).execute(),
    );
    return rows.map(reminderOf);
  }

  due(
    until: number,
    limit: number,
    except: readonly string[],
    crowded: readonly ReminderScope[] = [],
  ): Promise<StoredReminder[]> {
    return this.limited(async (db) => {
      let query = db
        .selectFrom(this.names.table)
        .selectAll()
        .where('state', '=', this.#pending)
        .where('next_at', '<=', until);
      for (const { region, entity } of crowded) {
        query =
          entity === undefined
            ? query.where('region', '<>', region)
            : query.where((eb) => eb.or([eb('region', '<>', region), eb('entity', '<>', entity)]));
      }
      if (except.length > 0) query = query.where('id', 'not in', except);
      return (await query.orderBy('next_at').limit(limit).execute()).map(reminderOf);
    });
  }

  next(after: number): Promise<number | undefined> {
    return this.limited(async (db) => {
      const query = db
        .selectFrom(this.names.table)
        .select('next_at')
        .where('state', '=', this.#pending)
        .where('next_at', '>', after);
      const row = await query.orderBy('next_at').limit(1).executeTakeFirst();
      return row && Number(row.next_at);
    });
  }

  countPending(): Promise<number> {
    const { table } = this.names;
    return this.limited(async (db) => {
      const query =
        this.engine.flavour === 'sqlite'
          ? db.selectFrom(`${table}_meta`).select(this.sql<Big>`pending`.as('count'))
          : db
              .selectFrom(table)
              .select(this.sql<Big>`count(*)`.as('count'))
              .where('state', '=', this.#pending);
      return Number((await query.executeTakeFirstOrThrow()).count);
    });
  }

  prune(before: number, limit: number): Promise<number> {
    const { table } = this.names;
    return this.limited(async (db) => {
      const ended = this.sql<boolean>`state <> 'pending' and next_at < ${before}`;
      const some = db.selectFrom(table).select(['region', 'entity', 'key']).where(ended).limit(limit);
      // The condition is checked again, in case a row is scheduled anew while the delete waits for its lock.
      const query = db
        .deleteFrom(table)
        .where(this.sql<boolean>`(region, entity, key) in ${some}`)
        .where(ended);
      return Number((await query.executeTakeFirstOrThrow()).numDeletedRows);
    });
  }

  /** A literal, because the partial index could not be used with a bound parameter. */
  get #pending(): ReturnType<typeof Sql.lit<ReminderState>> {
    return this.sql.lit<ReminderState>('pending');
  }

  async #apply(db: Database, change: StoreChange): Promise<number> {
    const { table } = this.names;
    if (change.type === 'put') {
      const row = rowOf(change.reminder);
      await db
        .insertInto(table)
        .values(row)
        .onConflict((on) => on.columns(['region', 'entity', 'key']).doUpdateSet(row))
        .execute();
      return 1;
    }
    const { region, entity, key } = change.type === 'cancel' ? change : change.reminder;
    // The condition is written so that no index matches it. With stale statistics, PostgreSQL would otherwise scan the
    // index of pending reminders in place of using the primary key.
    const isPending = this.sql<boolean>`state || '' = 'pending'`;
    let query = db.updateTable(table).where('region', '=', region).where('entity', '=', entity).where(isPending);
    if (key !== undefined) query = query.where('key', '=', key);
    if (change.type === 'cancel') {
      query = query.set({ state: 'cancelled', next_at: change.at });
    } else {
      const { dueAt, nextAt, ...rest } = change.to;
      query = query
        .set({ ...rest, due_at: dueAt, next_at: nextAt })
        .where('id', '=', change.reminder.id)
        .where('next_at', '=', change.reminder.nextAt);
    }
    return Number((await query.executeTakeFirstOrThrow()).numUpdatedRows);
  }
}
