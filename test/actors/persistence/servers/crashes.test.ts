/** Real processes that are killed and paused while they write. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { memoryJournal, postgresJournal, sqliteJournal, startPersistence } from 'actorscope/persistence';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { Journal } from '../../../../src/actors/persistence/journals/journal.js';
import { natsServer, nodes } from '../../../support/nats.js';
import { postgres } from '../../../support/postgres.js';
import { eventually, folderWith, jsonLines, startScript } from '../../../support/processes.js';
import { persistentSystem } from '../contract.js';
import { add, entries, Ledger } from '../ledger.js';

function writers(location, servers) {
  const file = join(folderWith({ history: '' }), 'history');
  const history = () => jsonLines(readFileSync(file, 'utf8').replace(/[^\n]*$/, ''));
  const start = async (name) => {
    const args = [name, location, file, ...(servers ? [servers] : [])];
    const writer = startScript('test/actors/persistence/servers/writing-process.ts', args);
    await eventually(() => expect(history().some((it) => it.name === name)).toBe(true));
    return writer;
  };
  return { history, start };
}

class FromSnapshot extends Ledger {
  snapshot() {
    return this.entries;
  }

  restore(state) {
    this.entries = state;
  }
}

async function expectWhole(journal, history) {
  const { spawn } = await persistentSystem(journal);
  const acknowledged = history.filter(({ key }) => key !== undefined);
  expect(acknowledged.length).toBeGreaterThan(200);
  for (const id of new Set(acknowledged.map((it) => it.id))) {
    const events = await spawn(id).ask(entries, { timeout: 60_000 });
    const keys = events.filter((_, index) => index % 2 === 0).map(({ key }) => key);
    // Whole pairs, each written on top of all before it, and none twice.
    expect(events).toEqual(keys.flatMap((key, index) => [2 * index, 2 * index + 1].map((after) => ({ key, after }))));
    const stored = new Set(keys);
    expect(stored.size).toBe(keys.length);
    expect(acknowledged.filter((it) => it.id === id && !stored.has(it.key))).toEqual([]);
    expect(await spawn(id, FromSnapshot).ask(entries)).toEqual(events);
  }
}

it.each([
  ['SQLite', async () => join(folderWith(), 'journal.db'), sqliteJournal],
  ['PostgreSQL', async () => (await postgres()).url, postgresJournal],
])('loses no acknowledged event to kill -9, and applies none twice, on %s', async (_, newLocation, journalAt) => {
  const location = await newLocation();
  const { history, start } = writers(location);
  for (const [round, moment] of fc.sample(fc.nat(300), { seed: 1, numRuns: 12, unbiased: true }).entries()) {
    const writer = await start(`round-${round}`);
    await sleep(moment);
    await writer.stop('SIGKILL');
  }
  await expectWhole(journalAt(location), history());
});

it('fences off an owner that was paused past its lease, and outlasts one that is killed', async () => {
  const [{ url }, nats] = [await postgres(), await natsServer()];
  const { history, start } = writers(url, nats.url);
  const [first, second] = [await start('a'), await start('b')];
  first.signal('SIGUSR2');
  const id = await eventually(() => history().find(({ pausing }) => pausing).pausing);
  const pausedAt = history().length;
  await eventually(() =>
    expect(
      history()
        .slice(pausedAt)
        .some((it) => it.name === 'b' && it.id === id),
    ).toBe(true),
  );
  first.signal('SIGCONT');
  expect(await eventually(() => history().find(({ resumed }) => resumed).resumed)).toMatch(/^(fenced|storage)$/);

  await second.stop('SIGKILL');
  const killedAt = history().length;
  await eventually(() =>
    expect(
      new Set(
        history()
          .slice(killedAt)
          .flatMap((it) => it.id ?? []),
      ).size,
    ).toBe(20),
  );
  await first.stop('SIGKILL');
  await expectWhole(postgresJournal(url), history());
});

it('refuses the write of an old owner although the new one has only read', async () => {
  const storage = memoryJournal();
  const [{ system, cluster }] = await nodes('a');
  await startPersistence(system, { storage });
  const ref = (await cluster.region('ledgers', (id) => new Ledger(id))).entity('one');
  await ref.ask(add(1));
  await Journal.storeOf(storage).write([{ type: 'claim', id: 'one', token: 1e9 }]);
  await expect(ref.ask(add(2))).rejects.toMatchObject({ reason: 'fenced' });

  // Its lease still holds, so that token cannot be of this cluster's present storage.
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  expect(await ref.ask(add(3))).toEqual([1, 3]);
  expect(printed.mock.calls[0][1]).toContain('fencing token from another cluster');
});
