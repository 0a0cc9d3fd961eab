/** What holds on every journal. `newJournals` gives a function that makes further journals on the same, empty data. */
import { startPersistence } from 'actorscope/persistence';
import { ActorSystem } from 'actorscope/runtime';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Journal } from '../../../src/actors/persistence/journals/journal.js';
import { add, entries, Ledger, SnapshotLedger } from './ledger.js';

export async function persistentSystem(storage, options = {}) {
  const system = new ActorSystem('app');
  const failures = [];
  system.events.on('failure', (failure) => failures.push(failure));
  onTestFinished(() => system.terminate());
  await startPersistence(system, { storage, ...options });
  const spawn = (id = 'one', Class = Ledger, more = {}) => system.spawn(() => new Class(id), more);
  return { system, failures, spawn, store: Journal.storeOf(storage) };
}

const numbers = (length) => Array.from({ length }, (_, index) => index);

export function journalContract(newJournals) {
  const start = async (options) => {
    const journal = await newJournals();
    return {
      ...(await persistentSystem(journal(), options)),
      again: (more = options) => persistentSystem(journal(), more),
    };
  };

  it('gives a later system the same events, whatever their ids and contents', async () => {
    const { system, spawn, again } = await start();
    const ids = ['one', 'One', 'one ', `'; drop table x; --`, '🧺'.repeat(256), '%'];
    const event = (id) => ({ id, at: new Date(5), by: new Map([[1n, undefined]]), text: '\0\ud800"\\', $: 1 });
    for (const id of ids) expect(await spawn(id).ask(add(event(id), null))).toEqual([event(id), null]);
    await system.terminate();
    const later = await again();
    for (const id of ids) expect(await later.spawn(id).ask(entries)).toEqual([event(id), null]);
  });

  it('recovers in pages, before the first message', async () => {
    const { spawn, again } = await start();
    const ref = spawn();
    for (let from = 0; from < 3000; from += 1000) await ref.ask(add(...numbers(1000).map((it) => from + it)));
    const later = await again();
    const read = vi.spyOn(later.store, 'read');
    expect(await later.spawn().ask(add('next'))).toEqual([...numbers(3000), 'next']);
    expect(read.mock.calls.map(([, , limit]) => limit)).toEqual([64, 256, 1000, 1000, 1000]);
  });

  it('recovers from the latest snapshot, and without it for a class that has none', async () => {
    const { system, spawn, again } = await start({ snapshotEvery: 10 });
    const ref = spawn('one', SnapshotLedger);
    for (const event of numbers(25)) await ref.ask(add(event));
    await system.terminate();
    const later = await again();
    const state = (it) => [it.entries, it.applied];
    expect(await later.spawn('one', SnapshotLedger).ask(state)).toEqual([numbers(25), 5]);
    expect(await later.spawn().ask(state)).toEqual([numbers(25), 25]);
    await later.store.write([{ type: 'snapshot', id: 'one', sequence: 10, state: 'older' }]);
    expect((await later.store.read('one', 'snapshot', 1)).snapshot.sequence).toBe(20);
  });

  it('lets only one of two writers succeed, and the other recover', async () => {
    const first = await start();
    const [ids, second] = [numbers(20).map(String), await first.again()];
    const pairs = ids.map((id, index) => [first.spawn(id), (index % 2 === 0 ? first : second).spawn(id)]);
    await Promise.all(pairs.flat().map((ref) => ref.ask(entries)));
    const race = async (pair) => {
      const results = await Promise.allSettled(pair.map((ref, side) => ref.ask(add(side, side))));
      const winner = results.findIndex(({ status }) => status === 'fulfilled');
      expect(results[1 - winner].reason).toMatchObject({ name: 'JournalError', reason: 'conflict' });
      expect(await pair[1 - winner].ask(add('then'))).toEqual([winner, winner, 'then']);
    };
    await Promise.all(pairs.map(race));
  });

  it('refuses a lower fencing token from the moment that a higher one has claimed the id', async () => {
    const { store } = await start();
    const append = (after, token) => ({ type: 'append', id: 'one', after, events: ['1'], token });
    const claim = (token, over) => ({ type: 'claim', id: 'one', token, over });
    const changes = [
      claim(5),
      append(0, 5),
      claim(9),
      append(1, 5),
      claim(5),
      append(1, 9),
      claim(2, 5),
      claim(2, 9),
      append(2, 2),
    ];
    const expected = changes.map((_, index) => ([3, 4, 6].includes(index) ? 'fenced' : undefined));
    const reasons = [];
    for (const change of changes) reasons.push((await store.write([change]))[0]?.reason);
    expect(reasons).toEqual(expected);
    const together = await store.write(changes.map((change) => ({ ...change, id: 'two' })));
    expect(together.map((it) => it?.reason)).toEqual(expected);
  });

  it.each([
    ['has not been made', false, []],
    ['has been made after all', true, ['uncertain']],
  ])('recovers from the store after a failed write that %s', async (_, made, stored) => {
    vi.spyOn(console, 'error').mockImplementation(() => {});
    const { spawn, store, failures } = await start();
    const ref = spawn('one', Ledger, { supervisor: 'resume' });
    await ref.ask(add('sure'));
    const write = store.write.bind(store);
    vi.spyOn(store, 'write').mockImplementationOnce(async (changes) => {
      if (made) await write(changes);
      throw new Error('The connection is lost.');
    });
    const swallow = (it) => it.persist('uncertain').catch(({ reason }) => [reason, entries(it)]);
    expect(await ref.ask(swallow)).toEqual(['storage', ['sure']]);
    expect(await ref.ask(add('next'))).toEqual(['sure', ...stored, 'next']);
    expect(failures).toMatchObject([{ directive: 'restart', error: { reason: 'storage' } }]);
  });

  it('shares commits between actors, also when thousands recover at once', async () => {
    const { spawn, store } = await start();
    const refs = numbers(2000).map((id) => spawn(String(id)));
    await Promise.all(refs.map((ref) => ref.ask(entries, { timeout: 50_000 })));
    const write = vi.spyOn(store, 'write');
    const results = await Promise.all(refs.map((ref, id) => ref.ask(add(id, id, id), { timeout: 50_000 })));
    expect(results).toEqual(numbers(2000).map((id) => [id, id, id]));
    expect(write.mock.calls.length).toBeLessThan(100);
  });

  it('has the state of a list, after any writes, failures and restarts', async () => {
    const { system, spawn } = await start({ snapshotEvery: 3 });
    const step = fc.oneof(
      fc.array(fc.jsonValue({ maxDepth: 1 }), { maxLength: 4 }),
      fc.constantFrom('fail', 'respawn'),
    );
    let runs = 0;
    const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
      const [id, model] = [`run ${runs++}`, []];
      const respawn = () => spawn(id, SnapshotLedger, { supervisor: { maxRestarts: Infinity, backoff: { min: 0 } } });
      let ref = respawn();
      for (const it of steps) {
        if (it === 'fail') await ref.ask((ledger) => (ledger.entries.push('stray'), JSON.parse(''))).catch(() => {});
        else if (it === 'respawn') ref = await system.stop(ref).then(respawn);
        else await ref.ask(add(...it), void model.push(...it));
        expect(await ref.ask(entries)).toEqual(model);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });
}
