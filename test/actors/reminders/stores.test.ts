import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryStore, sqliteStore } from 'actorscope/reminders';
import { reminderStoreContract } from 'actorscope/testing';
import Database from 'better-sqlite3';
import { describe, expect, it, onTestFinished } from 'vitest';
import { page } from '../../support/docs.js';
import { folderWith } from '../../support/processes.js';
import { FIRST_REMINDER } from './version-1.js';

const newFile = () => join(folderWith(), 'reminders é.db');

async function opened(store) {
  onTestFinished(() => store.close());
  return Object.assign(store, { id: await store.open({ timeout: 5000 }) });
}

function fileWith(script) {
  const file = newFile();
  new Database(file).exec(script).close();
  return file;
}

describe.each([
  ['memory', memoryStore],
  ['SQLite', () => sqliteStore(newFile(), { table: 'My-table' })],
])('the %s store', (_, create) => {
  it.each(reminderStoreContract(create))('$name', ({ run }) => expect(run()).resolves.toBeUndefined());
});

it('has a contract that a careless store fails', async () => {
  const careless = () => ({ ...memoryStore(), next: async () => undefined });
  const results = await Promise.allSettled(reminderStoreContract(careless).map(({ run }) => run()));
  expect(results.filter(({ status }) => status === 'rejected')).toHaveLength(1);
});

describe('SQLite', () => {
  it('opens what version 1 has stored', async () => {
    const store = await opened(
      sqliteStore(fileWith(page('test/actors/reminders/version-1.sqlite.sql')), { setUp: false }),
    );
    expect([await store.due(2e12, 9, []), await store.countPending()]).toEqual([[FIRST_REMINDER], 1]);
  });

  it('works on the tables of the script, and makes none if it is told not to', async () => {
    expect((await opened(sqliteStore(fileWith(page('config/sql/sqlite.sql')), { setUp: false }))).id).toMatch(
      /^\w{32}$/,
    );
    await expect(opened(sqliteStore(newFile(), { setUp: false }))).rejects.toThrow(/is missing, and setUp is off/);
  });

  it.each([
    [
      `${page('config/sql/sqlite.sql')} UPDATE actorscope_reminders_meta SET version = 2`,
      /has version 2, from a newer actorscope/,
    ],
    ['CREATE TABLE actorscope_reminders (note TEXT)', /is not actorscope's/],
  ])('refuses tables that are not its own, and changes no byte %#', async (script, cause) => {
    const file = fileWith(script);
    const before = readFileSync(file);
    await expect(opened(sqliteStore(file))).rejects.toThrow(cause);
    expect(readFileSync(file).equals(before)).toBe(true);
  });

  it('says what is wrong with a file or a name', async () => {
    const file = newFile();
    writeFileSync(file, 'a text file, and a long enough one');
    await expect(opened(sqliteStore(file))).rejects.toThrow(/not a database/);
    await expect(opened(sqliteStore(join(file, 'none', 'a.db')))).rejects.toThrow(/a\.db cannot be opened/);
    expect(() => sqliteStore(file, { table: 'a"; drop' })).toThrow(/table must be/);
    expect(() => sqliteStore(file, { schema: 'a' })).toThrow(/no option "schema"/);
  });

  it('is set up once by several at a time, and waits for a lock without holding the event loop', async () => {
    const file = newFile();
    const stores = await Promise.all([1, 2, 3].map(() => opened(sqliteStore(file))));
    expect(new Set(stores.map(({ id }) => id)).size).toBe(1);
    const other = new Database(file).exec('BEGIN IMMEDIATE');
    setTimeout(() => other.close(), 200);
    expect(await stores[0].write([{ type: 'put', reminder: FIRST_REMINDER }])).toEqual([1]);
  });
});
