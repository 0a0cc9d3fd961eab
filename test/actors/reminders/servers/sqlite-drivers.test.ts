import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import Database from 'better-sqlite3';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { nodeBinary } from '../../../../bench/node-binary.js';
import { page } from '../../../support/docs.js';
import { eventually, folderWith, run, start } from '../../../support/processes.js';
import { FIRST_REMINDER } from '../version-1.js';

const SCRIPT = 'test/actors/reminders/servers/sqlite-process.ts';
const newFile = () => join(folderWith(), 'reminders é.db');

function fileWith(script) {
  const file = newFile();
  new Database(file).exec(script).close();
  return file;
}

/** Node's options for a process in which `better-sqlite3` is `installed`, `missing`, or there `without a binary`. */
function optionsFor(state) {
  if (state === 'installed') return ['--import', 'tsx'];
  const folder = folderWith({
    'register.mjs': `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
    'hooks.mjs': `export const resolve = (name, context, next) =>
      next(name === 'better-sqlite3' ? new URL('./driver.mjs', import.meta.url).href : name, context);`,
  });
  if (state === 'without a binary') {
    const real = JSON.stringify(import.meta.resolve('better-sqlite3'));
    const nativeBinding = JSON.stringify(join(folder, 'none.node'));
    writeFileSync(
      join(folder, 'driver.mjs'),
      `import Database from ${real};
       export default function (file) { return new Database(file, { nativeBinding: ${nativeBinding} }); }`,
    );
  }
  return ['--import', 'tsx', '--import', pathToFileURL(join(folder, 'register.mjs')).href];
}

async function outcomeOn(node, state, ...args) {
  const { stdout, stderr } = await run(node, [...optionsFor(state), SCRIPT, ...args]);
  return stdout === '' ? { crash: stderr } : JSON.parse(stdout);
}

/** The binary of `better-sqlite3` was built for the Node.js that runs the tests. */
const withPackage = (...args) => outcomeOn(process.execPath, 'installed', ...args);

describe.each(['22', '24'])('node:sqlite on Node.js %s', (version) => {
  let node;
  beforeAll(() => void (node = nodeBinary(version)));
  const builtIn = (...args) => outcomeOn(node, 'missing', ...args);

  it('keeps the contract of a store', async () => {
    const { driver, result, ...rest } = await builtIn('contract', folderWith());
    expect([driver, result > 5, rest]).toEqual(['node:sqlite', true, {}]);
  });

  it('opens what version 1 has stored', async () => {
    const { result } = await builtIn('read', fileWith(page('test/actors/reminders/version-1.sqlite.sql')));
    expect(result).toMatchObject({ due: [FIRST_REMINDER], pending: 1 });
  });

  it('shares a file with better-sqlite3, whichever has made it', async () => {
    const changes = { key: 'é 🕰', interval: 2 ** 60 };
    for (const [writer, reader] of [
      [builtIn, withPackage],
      [withPackage, builtIn],
    ]) {
      const file = newFile();
      const written = await writer('put', file, JSON.stringify(changes));
      const read = await reader('read', ` ${file} `);
      expect([written.driver, read.driver].sort()).toEqual(['better-sqlite3', 'node:sqlite']);
      expect(read.result.due).toEqual([{ ...FIRST_REMINDER, ...changes }]);
      const database = new Database(file);
      const types = database.prepare('select typeof(next_at), typeof(failures) from actorscope_reminders').raw().get();
      expect([types, database.pragma('journal_mode', { simple: true })]).toEqual([['integer', 'integer'], 'wal']);
      database.close();
    }
  });

  it('sets up and writes a file while better-sqlite3 does so in another process', async () => {
    const file = newFile();
    const [one, other] = await Promise.all([builtIn('alternate', file, 'a,b'), withPackage('alternate', file, 'b,a')]);
    expect([one, other]).toEqual([
      { driver: 'node:sqlite', result: { id: expect.stringMatching(/^\w{32}$/), pending: 100 } },
      { driver: 'better-sqlite3', result: one.result },
    ]);
  });

  it('waits for a lock until its timeout', async () => {
    const file = fileWith(`${page('config/sql/sqlite.sql')} PRAGMA journal_mode = wal`);
    const holder = new Database(file).exec('BEGIN IMMEDIATE');
    onTestFinished(() => void holder.close());
    expect((await builtIn('putInHaste', file, '100')).error).toBe('database is locked');

    const patient = start(node, [...optionsFor('missing'), SCRIPT, 'putInHaste', file, '60000']);
    await eventually(() => expect(patient.output.stderr).toContain('writing'));
    await sleep(200);
    holder.close();
    expect(JSON.parse(await patient.printed(/(.+)\n/))).toEqual({ driver: 'node:sqlite', result: [1] });
  });

  it('says what is wrong with a file, and changes no byte of one that is not its own', async () => {
    const folder = folderWith({ 'text.db': 'a text file, and a long enough one' });
    const errorFor = async (file) => (await builtIn('put', file, '{}')).error;
    expect(await errorFor(join(folder, 'text.db'))).toMatch(/not a database/);
    expect(await errorFor(join(folder, 'none', 'a.db'))).toMatch(/a\.db cannot be opened: .*directory does not exist/);
    expect(await errorFor(folder)).toContain(`${folder} cannot be opened`);

    const foreign = fileWith('CREATE TABLE actorscope_reminders (note TEXT)');
    const before = readFileSync(foreign);
    expect(await errorFor(foreign)).toMatch(/is not actorscope's/);
    expect(readFileSync(foreign).equals(before)).toBe(true);
  });

  it('is used if better-sqlite3 has no binary, or one for another Node.js', async () => {
    const driverIf = async (state) => {
      const { driver, result } = await outcomeOn(node, state, 'put', newFile(), '{}');
      return result && driver;
    };
    expect(await driverIf('without a binary')).toBe('node:sqlite');
    expect(await driverIf('installed')).toBe(node === process.execPath ? 'better-sqlite3' : 'node:sqlite');
  });
});

it.each([
  ['missing', /^sqliteStore\(\) needs a package that is missing\. Run: npm install better-sqlite3@12$/],
  ['without a binary', /^sqliteStore\(\) cannot load the binary .* Run: npm install better-sqlite3@12$/],
])('says what to install on Node.js 20, if better-sqlite3 is %s', async (state, message) => {
  expect((await outcomeOn(nodeBinary('20'), state, 'put', newFile(), '{}')).error).toMatch(message);
});
