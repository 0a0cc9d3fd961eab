import { postgresJournal } from 'actorscope/persistence';
import pg from 'pg';
import { expect, it, onTestFinished, vi } from 'vitest';
import { postgres } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';
import { journalContract, persistentSystem } from '../contract.js';
import { add, entries, Ledger } from '../ledger.js';
import { sqlContract } from '../sql-contract.js';

journalContract(async () =>
  postgresJournal.bind(undefined, (await postgres()).url, { schema: 'My-schema', table: 'My-events' }),
);

sqlContract('postgres', async () => {
  const { url, query } = await postgres();
  const tables = "select tablename from pg_tables where schemaname = 'public' order by 1";
  return {
    run: query,
    journal: (options) => postgresJournal(url, options),
    dump: () =>
      Promise.all(
        [tables, ...['', '_heads', '_meta'].map((it) => `table actorscope_journal${it}`)].map((it) => query(it)),
      ),
  };
});

it('refuses a database that cannot hold every character', async () => {
  const { url, query } = await postgres();
  await query("create database latin encoding 'LATIN1' template template0");
  await expect(persistentSystem(postgresJournal(url.replace(/postgres$/, 'latin')))).rejects.toThrow(
    'this one has LATIN1',
  );
});

const PATIENT = { supervisor: { maxRestarts: Infinity, backoff: { max: 100 } } };

it('rides out a crash of the server, behind PgBouncer too', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const database = await postgres();
  const ref = (await persistentSystem(postgresJournal(database.url))).spawn('one', Ledger, PATIENT);
  await ref.ask(add(1));
  await database.crash();
  await expect(ref.ask(add('lost'))).rejects.toMatchObject({ reason: 'storage' });
  await database.start();
  expect(await ref.ask(add(2), { timeout: 60_000 })).toEqual([1, 2]);
  const pooled = await persistentSystem(postgresJournal(await database.pooled()));
  expect(await pooled.spawn().ask(add(3))).toEqual([1, 2, 3]);
});

it('waits, after an uncertain write, for a commit that is still under way', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const { url, query } = await postgres();
  const { spawn, store } = await persistentSystem(postgresJournal(url));
  const ref = spawn('one', Ledger, PATIENT);
  await ref.ask(add(1));
  const straggler = new pg.Client(url);
  await straggler.connect();
  onTestFinished(() => straggler.end());
  vi.spyOn(store, 'write').mockImplementationOnce(async () => {
    await straggler.query(
      `begin; update actorscope_journal_heads set sequence = 2; insert into actorscope_journal values ('one', 2, '2', 0)`,
    );
    throw new Error('The connection is lost.');
  });
  await expect(ref.ask(add(2))).rejects.toMatchObject({ reason: 'storage' });
  const recovered = ref.ask(entries);
  await eventually(async () => expect(await query('select 1 from pg_locks where not granted')).toHaveLength(1));
  await straggler.query('commit');
  expect(await recovered).toEqual([1, 2]);
});
