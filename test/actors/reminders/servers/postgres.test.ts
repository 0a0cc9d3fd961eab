import { postgresStore } from 'actorscope/reminders';
import { reminderStoreContract } from 'actorscope/testing';
import { expect, it, onTestFinished } from 'vitest';
import { page } from '../../../support/docs.js';
import { postgres } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { dueBesideCrowded } from '../crowded.js';
import { FIRST_REMINDER } from '../version-1.js';

async function opened(store) {
  onTestFinished(() => store.close());
  return Object.assign(store, { id: await store.open({ timeout: 10_000 }) });
}

it('passes the contract', async () => {
  const { url } = await postgres();
  let count = 0;
  for (const { name, run } of reminderStoreContract(() =>
    postgresStore(url, { schema: `Schema-${count++}`, table: 'My-table' }),
  ))
    await expect(run(), name).resolves.toBeUndefined();
});

it('leaves out crowded regions and entities', async () => {
  expect(await dueBesideCrowded(postgresStore((await postgres()).url))).toEqual(['b/y', 'c/x']);
});

it('is set up once by nodes that start together', async () => {
  const { url } = await postgres();
  const stores = await Promise.all(
    Array.from({ length: 8 }, () => opened(postgresStore({ connectionString: url }, { schema: 'jobs' }))),
  );
  expect(new Set(stores.map(({ id }) => id)).size).toBe(1);
});

it("takes the script's tables with no right to make any, opens version 1, and refuses a newer one", async () => {
  const { url, query } = await postgres();
  await expect(opened(postgresStore(url, { setUp: false }))).rejects.toThrow(/Run config\/sql\/postgres\.sql/);
  await query(
    `${page('config/sql/postgres.sql')} CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app`,
  );
  const limited = await opened(postgresStore(url.replace('test@', 'app@')));
  expect(await limited.write([{ type: 'put', reminder: FIRST_REMINDER }])).toEqual([1]);

  await query(
    `DROP TABLE actorscope_reminders, actorscope_reminders_meta; ${page('test/actors/reminders/version-1.postgres.sql')}`,
  );
  expect(await (await opened(postgresStore(url))).due(2e12, 9, [])).toEqual([FIRST_REMINDER]);
  await query('UPDATE actorscope_reminders_meta SET version = 2');
  await expect(opened(postgresStore(url))).rejects.toThrow(/has version 2, from a newer actorscope/);
  expect(
    await query(
      'SELECT version, (SELECT count(*)::int FROM actorscope_reminders) AS rows FROM actorscope_reminders_meta',
    ),
  ).toEqual([{ version: 2, rows: 1 }]);
});

it('leaves no query on the server after it has timed out', async () => {
  const { url, query } = await postgres();
  const store = postgresStore(url);
  onTestFinished(() => store.close());
  await store.open({ timeout: 2000 });
  const locking = query('BEGIN; LOCK TABLE actorscope_reminders; SELECT pg_sleep(60)').catch(() => {});
  const waiting = () => query("SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock'");
  await eventually(async () =>
    expect(await query("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")).toHaveLength(1),
  );
  await expect(store.countPending()).rejects.toThrow();
  await eventually(async () => expect(await waiting()).toEqual([]));
  await query("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
  await locking;
});

it("passes the contract through PgBouncer in transaction mode, and leaves no limit on the application's queries", async () => {
  const { pooled, query } = await postgres();
  const url = await pooled();
  let count = 0;
  for (const { name, run } of reminderStoreContract(() => postgresStore(url, { schema: `pooled${count++}` })))
    await expect(run(), name).resolves.toBeUndefined();
  const limits =
    "SELECT current_setting('statement_timeout') AS a, current_setting('idle_in_transaction_session_timeout') AS b";
  expect(await query(limits, url)).toEqual([{ a: '0', b: '0' }]);
});
