import type { Kysely } from 'kysely';
import type { Client, PoolClient } from 'pg';
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import { missingPeer } from '../runtime/extension.js';
import type { Engine, KyselyModule } from './engine.js';

const CONNECTIONS = 4;
const DEADLOCK = '40P01';

async function loadPool(caller: string): Promise<typeof import('pg').Pool> {
  try {
    return (await import('pg')).default.Pool;
  } catch (cause) {
    throw missingPeer(caller, 'pg', cause);
  }
}

export class PostgresEngine implements Engine {
  readonly flavour = 'postgres';
  #sql!: KyselyModule['sql'];
  #begin = '';

  constructor(
    private readonly connection: object,
    private readonly schema: string,
    /** Names the advisory lock that an exclusive transaction takes. */
    private readonly lockName: string,
    /** The public function that a message about a missing driver names. */
    private readonly caller: string,
  ) {}

  async dialect(kysely: KyselyModule, timeout: number): ReturnType<Engine['dialect']> {
    const Pool = await loadPool(this.caller);
    const pool = new Pool({
      max: CONNECTIONS,
      // A connection to a silent server would otherwise keep the process alive after its close.
      allowExitOnIdle: true,
      connectionTimeoutMillis: timeout,
      application_name: 'actorscope',
      ...this.connection,
    });
    this.#sql = kysely.sql;
    // A lost connection also fails its query, so these events can be ignored. Without a listener, they would end the
    // process.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    // A connection that does not answer is destroyed. The driver's own timeout would leave it open, and its query could
    // still run later.
    const deadlines = new Map<PoolClient, NodeJS.Timeout>();
    pool.on('acquire', (client) => {
      const cut = (): unknown =>
        (client as unknown as Client).connection.stream.destroy(
          new Error(`PostgreSQL has not answered within ${timeout} ms.`),
        );
      deadlines.set(client, setTimeout(cut, timeout));
    });
    pool.on('release', (_, client) => {
      clearTimeout(deadlines.get(client));
      deadlines.delete(client);
    });
    // The server must give up too. A query that waits for a lock does not notice that its client has gone, and a process
    // that is cut off would keep its rows locked. The limits end with the transaction, because a pooler then lends the
    // server's connection to the application.
    const limits = ['statement_timeout', 'idle_in_transaction_session_timeout'].map(
      (name) => `set local ${name} = ${Math.ceil(timeout)}`,
    );
    this.#begin = ['begin isolation level read committed', ...limits].join('; ');
    return new kysely.PostgresDialect({ pool });
  }

  async transaction<Tables, Result>(
    root: Kysely<Tables>,
    exclusive: boolean,
    work: (db: Kysely<Tables>) => Promise<Result>,
  ): Promise<Result> {
    const attempt = (): Promise<Result> =>
      this.limited(root, async (db) => {
        if (exclusive)
          await this.#sql`select pg_advisory_xact_lock(hashtext(${this.#sql.lit(this.lockName)}))`.execute(db);
        return work(db);
      });
    return attempt().catch((error: NodeJS.ErrnoException) =>
      error.code === DEADLOCK ? attempt() : Promise.reject(error),
    );
  }

  /** Only a transaction can carry limits of its own. */
  limited<Tables, Result>(root: Kysely<Tables>, work: (db: Kysely<Tables>) => Promise<Result>): Promise<Result> {
    return root.connection().execute(async (db) => {
      const run = (statements: string): Promise<unknown> => this.#sql.raw(statements).execute(db);
      try {
        await run(this.#begin);
        const result = await work(db);
        await run('commit');
        return result;
      } catch (error) {
        // The connection may be gone.
        await run('rollback').catch(() => {});
        throw error;
      }
    });
  }

  async hasTable<Tables>(db: Kysely<Tables>, table: string): Promise<boolean> {
    const query = this
      .#sql`select 1 from pg_catalog.pg_tables where schemaname = ${this.schema} and tablename = ${table}`;
    return (await query.execute(db)).rows.length > 0;
  }

  async prepare<Tables>(db: Kysely<Tables>, step: 'create' | 'use'): Promise<void> {
    if (step === 'use') return;
    // `CREATE SCHEMA IF NOT EXISTS` needs the right to create a schema even when the schema exists, so look first.
    const { rows } = await this.#sql`select 1 from pg_catalog.pg_namespace where nspname = ${this.schema}`.execute(db);
    if (rows.length === 0) await db.schema.createSchema(this.schema).execute();
  }
}
