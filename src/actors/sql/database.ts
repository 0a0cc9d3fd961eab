/** A set of tables in an SQL database: opening it, making the tables, and checking their version. */
import type { Kysely, sql as Sql } from 'kysely';
import { openDatabase, type Engine, type Flavour } from './engine.js';

export interface TableNames {
  readonly schema: string | undefined;
  readonly table: string;
}

/** The tables of one feature. The one with the suffix `_meta` has a row with their `version` and a `store_id`. */
export interface Schema {
  readonly version: number;
  /** What the name of its script in `config/sql/` begins with. */
  readonly script: string;
  statements(flavour: Flavour, names: TableNames): string[];
}

export interface Location {
  readonly engine: Engine;
  readonly names: TableNames;
  /** Whether missing tables are made. */
  readonly setUp: boolean;
}

export function quotedName({ schema, table }: TableNames, suffix: string): string {
  return `${schema === undefined ? '' : `"${schema}".`}"${table}${suffix}"`;
}

export function versionStatement(flavour: Flavour, names: TableNames, version: number): string {
  const id = flavour === 'sqlite' ? 'lower(hex(randomblob(16)))' : 'gen_random_uuid()';
  return `INSERT INTO ${quotedName(names, '_meta')} (version, store_id) VALUES (${version}, ${id})`;
}

export abstract class SqlDatabase<Tables> {
  protected readonly engine: Engine;
  protected readonly names: TableNames;
  protected sql!: typeof Sql;
  #root: Kysely<Tables> | undefined;

  constructor(
    private readonly location: Location,
    private readonly schema: Schema,
  ) {
    this.engine = location.engine;
    this.names = location.names;
  }

  /** Resolves with an id that is the same for every process that shares the tables. */
  async open({ timeout }: { timeout: number }): Promise<string> {
    if (this.#root !== undefined) throw new Error('This store is open already. Make one for each system.');
    const { db, sql } = await openDatabase<Tables>(this.engine, timeout);
    this.#root = db;
    this.sql = sql;
    const accept = async (): Promise<string> => {
      const found = await this.limited(async (db) => {
        const id = await this.#storeId(db);
        await this.checkUsable?.(db, id !== undefined);
        return id;
      });
      const id = found ?? (await this.#create());
      await this.engine.prepare(this.db, 'use');
      return id;
    };
    try {
      return await (this.engine.retryWhileLocked?.(accept) ?? accept());
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const root = this.#root;
    this.#root = undefined;
    await root?.destroy();
  }

  /** Throws if the database cannot serve this feature. It is called before anything is changed. */
  protected checkUsable?(db: Kysely<Tables>, hasTables: boolean): Promise<void>;

  protected async limited<Result>(work: (db: Kysely<Tables>) => Promise<Result>): Promise<Result> {
    return this.engine.limited(this.db, work);
  }

  protected get db(): Kysely<Tables> {
    if (this.#root === undefined) throw new Error('The store is not open.');
    return this.names.schema === undefined ? this.#root : this.#root.withSchema(this.names.schema);
  }

  /** Undefined if the tables are not there. */
  async #storeId(db: Kysely<Tables>): Promise<string | undefined> {
    const meta = `${this.names.table}_meta`;
    const { version } = this.schema;
    if (!(await this.engine.hasTable(db, meta))) return undefined;
    const query = this.sql<{
      version?: unknown;
      store_id?: string;
    }>`select * from ${this.sql.raw(quotedName(this.names, '_meta'))}`;
    const [row] = (await query.execute(db)).rows;
    if (row?.version === version && row.store_id !== undefined) return row.store_id;
    const cause =
      Number(row?.version) > version
        ? `has version ${String(row!.version)}, from a newer actorscope`
        : 'has no version that actorscope has written';
    throw new Error(`The table ${meta} ${cause}. This one knows version ${version}, and has changed nothing.`);
  }

  async #create(): Promise<string> {
    const { engine, names, schema } = this;
    if (!this.location.setUp)
      throw new Error(
        `The table ${names.table}_meta is missing, and setUp is off. Run config/sql/${schema.script}${engine.flavour}.sql of this package.`,
      );
    return engine.transaction(this.db, true, async (db) => {
      const madeMeanwhile = await this.#storeId(db);
      if (madeMeanwhile !== undefined) return madeMeanwhile;
      if (await engine.hasTable(db, names.table))
        throw new Error(`The table ${names.table} is not actorscope's. Choose another name with the table option.`);
      await engine.prepare(db, 'create');
      for (const statement of schema.statements(engine.flavour, names)) await this.sql.raw(statement).execute(db);
      return (await this.#storeId(db))!;
    });
  }
}
