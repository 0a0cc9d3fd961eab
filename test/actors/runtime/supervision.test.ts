/** Failures that must not cost an actor its state, or other messages their actor. */
import { expect, it } from 'vitest';
import { actor, bareSystem, echo, fail, obey } from '../../support/actors.js';

/** An actor that answers whether its state was loaded. Its starts with the numbers in `failing` fail. */
function loading(...failing) {
  let [starts, loaded] = [0, false];
  const preStart = async () => void (loaded = failing.includes(++starts) ? fail()() : true);
  return actor('Account', (message, sender) => (message === 'fail' ? JSON.parse('') : sender.tell(loaded)), {
    create: () => (loaded = false),
    preStart,
  });
}

it.each([
  ['its own resume', (system, factory) => system.spawn(factory, { supervisor: 'resume' })],
  [
    "its parent's resume",
    (system, factory) => {
      const create = (context) => context.spawn(factory, { alias: 'child', supervisor: 'escalate' });
      system.spawn(actor('Parent', obey, { create }), { supervisor: 'resume' });
      return system.find('child');
    },
  ],
])('starts an actor anew after a failed start, under %s', async (_, spawn) => {
  const { system, clock } = bareSystem();
  const reply = spawn(system, loading(1, 2)).ask('loaded?');
  await clock.advance(100);
  expect(await reply).toBe(true);
});

it('does not resume an instance whose start has failed in a restart', async () => {
  const { system, clock, failures } = bareSystem();
  const strategy = (error) => (error instanceof SyntaxError ? 'restart' : 'resume');
  const ref = system.spawn(loading(2), { supervisor: { strategy } });
  ref.tell('fail');
  const reply = ref.ask('loaded?');
  await clock.advance(100);
  expect([await reply, failures.map(({ directive }) => directive)]).toEqual([true, ['restart', 'restart']]);
});

it('stops an actor that resumes and never starts, once its restarts are used up', async () => {
  const { system, clock, failures } = bareSystem();
  system.spawn(loading(1, 2, 3), { supervisor: { strategy: 'resume', maxRestarts: 2 } });
  await clock.advance(1000);
  expect(failures.map(({ directive }) => directive)).toEqual(['restart', 'restart', 'stop']);
});

it.each([undefined, { maxRestarts: 1 }])('keeps every routee from one bad key, under %o', async (supervisor) => {
  const { system, clock, deadLetters } = bareSystem();
  const worker = actor('Worker', (key, sender) => (key === 'bad' ? fail()() : echo(key, sender)));
  const pool = system.spawnRouter(worker, { size: 3, supervisor, routing: { hashKey: (key) => key } });
  const keys = Array.from({ length: 50 }, (_, key) => key);
  const replies = Promise.all(keys.map((key) => (pool.tell('bad'), pool.ask(key))));
  await clock.advance(600);
  expect([await replies, deadLetters]).toEqual([keys, []]);
});

it('still ends a hash router whose routees cannot start', async () => {
  const { system, clock } = bareSystem();
  const routing = { hashKey: String };
  system.spawnRouter(actor('Worker', echo, { preStart: fail() }), { name: 'pool', size: 2, routing });
  await clock.advance(30_000);
  expect(system.find('/user/pool')).toBeUndefined();
});

it.each([
  ['stashed', (context) => (context.stash(), fail()())],
  ['stashed, with an async handler', async (context) => (context.stash(), await null, fail()())],
  ['stashed and unstashed', (context) => (context.stash(), context.unstashAll(), fail()())],
])('tries a failed message only once although it was %s, and keeps the rest of the stash', async (_, poison) => {
  const { system, clock, failures } = bareSystem();
  const ref = system.spawn(actor('Basket', obey));
  let turns = 0;
  const reply = ref.ask((context, sender) => (++turns === 1 ? context.stash() : sender.tell('kept')));
  ref.tell(poison);
  await clock.advance(4000);
  expect([await reply, failures.length]).toEqual(['kept', 1]);
});

it('gives an ask the failed start as its cause, but not once a start has succeeded', async () => {
  const { system, clock } = bareSystem();
  const causeOf = (ref, timeout) =>
    ref.ask('loaded?', { timeout }).catch(({ reason, cause }) => [reason, cause?.message]);
  const broken = system.spawn(actor('Broken', echo, { preStart: fail() }));
  let starts = 0;
  const silent = system.spawn(actor('Silent', obey, { preStart: () => void (starts++ === 0 && fail()()) }));
  const asks = [causeOf(broken, 100), causeOf(broken, 60_000), causeOf(silent, 100)];
  await clock.advance(15);
  asks.push(causeOf(broken, 1));
  await clock.advance(60_000);
  expect(await Promise.all(asks)).toEqual([
    ['timeout', 'boom'],
    ['stopped', 'boom'],
    ['timeout', undefined],
    ['timeout', 'boom'],
  ]);
});
