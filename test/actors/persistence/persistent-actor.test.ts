import { setTimeout as sleep } from 'node:timers/promises';
import { memoryJournal, startPersistence } from 'actorscope/persistence';
import { ActorSystem } from 'actorscope/runtime';
import { expect, it, vi } from 'vitest';
import { resetFaults } from '../../../src/diagnostics/faults.js';
import { bareSystem } from '../../support/actors.js';
import { persistentSystem } from './contract.js';
import { add, entries, Ledger, SnapshotLedger } from './ledger.js';

const start = (options) => persistentSystem(memoryJournal(), options);
const failure = (promise) => promise.catch((error) => error);

it('applies a copy of an event, and only after its commit', async () => {
  const event = { amount: 1 };
  const work = async (ledger) => {
    const written = ledger.persist(event);
    const before = entries(ledger);
    event.amount = 2;
    return [before, await written.then(() => entries(ledger))];
  };
  expect(await (await start()).spawn().ask(work)).toEqual([[], [{ amount: 1 }]]);
});

it('keeps the order of writes that are not awaited, and has the next message wait for them', async () => {
  const ref = (await start()).spawn();
  ref.tell((ledger) => void [1, 2, 3].map((event) => ledger.persist(event)));
  ref.tell((ledger) => (void ledger.persist(4), JSON.parse('')));
  expect(await ref.ask(entries)).toEqual([1, 2, 3, 4]);
});

it('recovers before the hooks, which may persist and need not call super', async () => {
  class Hooked extends Ledger {
    preStart() {
      return this.persist(`started after ${this.entries.length}`);
    }
    postStop() {
      return this.persist('stopped');
    }
  }
  const { system, spawn } = await start();
  const ref = spawn('one', Hooked);
  await failure(ref.ask(() => JSON.parse('')));
  await ref.ask(entries);
  await system.stop(ref);
  expect(await spawn().ask(entries)).toEqual(['started after 0', 'stopped', 'started after 2', 'stopped']);
});

it('calls no hook of an instance that was stopped before it had recovered', async () => {
  const calls = [];
  class Hooked extends Ledger {
    preStart = () => void calls.push('start');
    postStop = () => void calls.push('stop');
  }
  const { system, spawn } = await start();
  await system.stop(spawn('one', Hooked));
  expect(calls).toEqual([]);
});

it('refuses what it cannot write, writes none of that call, and goes on', async () => {
  const { spawn, failures } = await start();
  const ref = spawn();
  const large = 'x'.repeat(200_000);
  const attempts = [
    [[1, 'é'.repeat(140_000)], 'An event has 280002 bytes, and the limit is 262144.'],
    [[1, new (class Paid {})()], 'An instance of Paid'],
    [[ref], 'An instance of LocalRef'],
    [Array(1001).fill(1), 'up to 1000 events'],
    [Array(100).fill(large), 'bytes together'],
  ];
  for (const [events, text] of attempts)
    await ref.ask((it) => (expect(() => it.persist(...events)).toThrow(text), 'refused'));
  const outside = await ref.ask((it) => ({ later: () => it.persist(1) }));
  await sleep(1);
  expect(outside.later).toThrow('only while receive() or a hook');
  expect([await ref.ask(entries), failures]).toEqual([[], []]);
});

it('fails the handler for an event that cannot be stored, also if it does not await the write', async () => {
  const ref = (await start()).spawn();
  const asked = ref.ask((it) => void [1, () => {}, 3].map((event) => it.persist(event)));
  await expect(asked).rejects.toThrow('An event cannot be stored');
  expect(await ref.ask(entries)).toEqual([1]);
});

it('lets no instance write that has been given up', async () => {
  const { system, clock } = bareSystem({ stopTimeout: 100 });
  await startPersistence(system, { storage: memoryJournal() });
  const ref = system.spawn(() => new Ledger('one'));
  let stuck;
  ref.tell((it) => new Promise(() => (stuck = it)));
  await clock.advance(1000);
  await Promise.all([system.stop(ref), clock.advance(1000)]);
  expect(() => stuck.persist('late')).toThrow('of a living actor');
});

it('fails when a write times out, and reads only after that write has settled', async () => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const { spawn, store } = await start({ storageTimeout: 100 });
  const ref = spawn();
  const write = store.write.bind(store);
  vi.spyOn(store, 'write').mockImplementationOnce((changes) => sleep(250).then(() => write(changes)));
  expect(await failure(ref.ask(add('late')))).toMatchObject({
    reason: 'storage',
    message: expect.stringContaining('100 ms'),
  });
  expect(await ref.ask(entries)).toEqual(['late']);
});

it('restarts after apply() has thrown, also under resume', async () => {
  let broken = true;
  class Fragile extends Ledger {
    apply(event) {
      super.apply(event);
      if (broken) throw ((broken = false), new Error('half applied'));
    }
  }
  const ref = (await start()).spawn('one', Fragile, { supervisor: 'resume' });
  expect((await failure(ref.ask(add(1, 2)))).message).toBe('half applied');
  expect(await ref.ask(entries)).toEqual([1, 2]);
});

it.each([new WeakMap(), undefined])('goes on without the snapshot %s, and says so', async (state) => {
  resetFaults();
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  class Unsaveable extends SnapshotLedger {
    snapshot = () => state;
  }
  const { spawn, failures } = await start({ snapshotEvery: 1 });
  expect([await spawn('one', Unsaveable).ask(add(1)), failures]).toEqual([[1], []]);
  expect(printed.mock.calls[0][1]).toContain('a snapshot of Unsaveable has failed');
});

it('names what is wrong with a class or the options', async () => {
  const { system, spawn } = await start();
  for (const id of ['', 7, 'a\0', 'x'.repeat(513)])
    expect(() => spawn(id)).toThrow('The persistenceId of Ledger must be');
  const Half = class extends Ledger {
    snapshot() {}
  };
  expect(() => spawn('one', Half)).toThrow('both snapshot() and restore()');
  const Async = class extends Ledger {
    async apply() {}
  };
  await expect(spawn('one', Async).ask(add(1))).rejects.toThrow('apply() of Async has returned a promise');
  await expect(startPersistence(system)).rejects.toThrow('has its journal already');
  const other = new ActorSystem('other');
  expect(() => other.spawn(() => new Ledger('one'))).toThrow('Await startPersistence(system)');
  await expect(startPersistence(other, { storage: 'events.db' })).rejects.toThrow('storage takes a journal');
  await expect(startPersistence(other, memoryJournal())).rejects.toThrow('takes the journal as an option');
  await expect(startPersistence(other, { snapshotEvery: 0 })).rejects.toThrow('snapshotEvery must be');
});

it('works on a manual clock', async () => {
  const { system, clock } = bareSystem();
  await startPersistence(system, { storage: memoryJournal() });
  const asked = system.spawn(() => new Ledger('one')).ask(add(1));
  await clock.advance(10_000);
  expect(await asked).toEqual([1]);
});
