/** What holds for the tables on every SQL database. `newDatabase` gives an empty one: a way to run SQL, and its journal. */
import { expect, it, vi } from 'vitest';
import { page } from '../../support/docs.js';
import { persistentSystem } from './contract.js';
import { add, entries, SnapshotLedger } from './ledger.js';

const SAMPLE = page('test/actors/persistence/version-1.sql');

export function sqlContract(flavour, newDatabase) {
  it('opens a journal of version 1 whole, and goes on in it', async () => {
    const { run, journal } = await newDatabase();
    await run(SAMPLE);
    const { spawn } = await persistentSystem(journal({ setUp: false }));
    const closed = { type: 'Closed', at: new Date(5) };
    expect(await spawn('one', SnapshotLedger).ask(entries)).toEqual(['from the snapshot', closed]);
    expect(await spawn().ask(add('new'))).toEqual([{ type: 'Opened' }, { type: 'Paid', cents: 5n }, closed, 'new']);
  });

  it('refuses a newer version, and changes nothing', async () => {
    const { run, journal, dump } = await newDatabase();
    await run(`${SAMPLE} UPDATE actorscope_journal_meta SET version = 2; DROP TABLE actorscope_journal_snapshots;`);
    const before = await dump();
    await expect(persistentSystem(journal())).rejects.toThrow('has version 2, from a newer actorscope');
    expect(await dump()).toEqual(before);
  });

  it('names its script when it may not make the tables, and opens what that makes', async () => {
    const { run, journal } = await newDatabase();
    const script = `config/sql/journal-${flavour}.sql`;
    await expect(persistentSystem(journal({ setUp: false }))).rejects.toThrow(script);
    await run(page(script));
    expect(await (await persistentSystem(journal({ setUp: false }))).spawn().ask(add(1))).toEqual([1]);
  });

  it('replays all events in place of a damaged snapshot', async () => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { run, journal } = await newDatabase();
    await run(`${SAMPLE} UPDATE actorscope_journal_snapshots SET state = '{secret'`);
    const { spawn } = await persistentSystem(journal());
    const types = (await spawn('one', SnapshotLedger).ask(entries)).map(({ type }) => type);
    expect(types).toEqual(['Opened', 'Paid', 'Closed']);
  });

  it("refuses the reminders' tables", async () => {
    const { run, journal } = await newDatabase();
    await run(page(`config/sql/${flavour}.sql`));
    await expect(persistentSystem(journal({ table: 'actorscope_reminders' }))).rejects.toThrow("is not a journal's");
  });

  it.each([
    ['a gap', 'DELETE FROM actorscope_journal WHERE sequence = 2', 'The journal lacks event 2 of "one".'],
    ['a lost end', 'DELETE FROM actorscope_journal WHERE sequence = 3', 'The journal lacks event 3 of "one".'],
    ['an emptied table', 'DELETE FROM actorscope_journal', 'The journal lacks event 1 of "one".'],
    [
      'damage',
      `UPDATE actorscope_journal SET event = '{secret' WHERE sequence = 2`,
      'Event 2 of "one" cannot be read.',
    ],
  ])('does not recover past %s', async (_, damage, message) => {
    const { run, journal } = await newDatabase();
    await run(`${SAMPLE} ${damage}`);
    const { spawn } = await persistentSystem(journal());
    const error = await spawn('one', undefined, { supervisor: 'stop' })
      .ask(entries)
      .catch((it) => it);
    expect(error.cause).toMatchObject({ reason: 'unreadable', message });
  });
}
