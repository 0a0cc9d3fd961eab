import { currentSpan, instrument, traceToken, withNewTrace } from 'actorscope';
import { deliveryOf, memoryStore, startReminders } from 'actorscope/reminders';
import { AskError } from 'actorscope/runtime';
import { ManualClock } from 'actorscope/testing';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, fail, testTelemetry } from '../../support/actors.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;

/** One entity, which notes each delivery before `handle` gets it. */
async function setUp({
  handle = () => {},
  storage = memoryStore(),
  clock = new ManualClock(),
  telemetry,
  ...options
} = {}) {
  const { system } = bareSystem({ clock });
  if (telemetry !== undefined) instrument(system, { configFile: false, logger: telemetry.logger });
  const got = [];
  const receive = (message, sender, context) => (
    got.push({ message, at: clock.now(), ...deliveryOf(sender) }),
    handle(message, sender, context)
  );
  const ref = system.spawn(actor('Entity', receive), { supervisor: 'resume' });
  const reminders = await startReminders(system, {
    storage,
    regions: { things: (id) => (id === 'x' ? ref : undefined) },
    maxSlippage: HOUR,
    ...options,
  });
  const client = reminders.clientFor('things', 'x');
  const pass = async (...steps) => {
    for (const ms of steps) await clock.advance(ms);
  };
  const states = async () => (await client.list({ ended: true })).map(({ key, state }) => `${key} ${state}`);
  return { system, clock, storage, reminders, client, ref, got, pass, states, times: () => got.map(({ at }) => at) };
}

it('delivers once, on time and never early, also after months', async () => {
  const { client, got, pass, states, clock } = await setUp({ maxSlippage: 10 * DAY });
  const message = { at: new Date(1), ids: new Set([1n]) };
  expect([
    await client.scheduleOnce('soon', 500, message),
    await client.scheduleOnce('late', new Date(200 * DAY), 'late'),
  ]).toEqual(['success', 'success']);
  await pass(499);
  expect(got).toEqual([]);
  await pass(1);
  expect(got).toEqual([{ message, at: 500, id: expect.any(String), key: 'soon', dueAt: new Date(500), attempt: 1 }]);
  expect(await client.list()).toEqual([
    { key: 'late', message: 'late', state: 'pending', dueAt: new Date(200 * DAY), failures: 0 },
  ]);
  await pass(200 * DAY - clock.now() - 1);
  expect(await states()).toEqual(['late pending']);
  await pass(1, DAY);
  expect([got.length, got[1].at, await states()]).toEqual([2, 200 * DAY, ['late delivered']]);
});

it('replaces a key, cancels, and tells its results apart', async () => {
  const { client, reminders, got, pass, states } = await setUp();
  void client.scheduleOnce('a', 100, 'first');
  void client.scheduleOnce('a', 200, 'second');
  void client.scheduleOnce('b', 100, 'cancelled');
  expect(await states()).toEqual(['b pending', 'a pending']);
  expect([
    await client.cancel('b'),
    await client.cancel('b'),
    await reminders.clientFor('other', 'x').scheduleOnce('a', 1, 1),
  ]).toEqual(['success', 'not-found', 'unknown-region']);
  await pass(100, 100);
  await client.scheduleRepeatedly('c', 1, 1, 'cancelled');
  expect([await client.cancelAll(), await client.cancelAll()]).toEqual(['success', 'not-found']);
  await pass(100);
  expect([got.map(({ message }) => message), await states()]).toEqual([
    ['second'],
    ['b cancelled', 'a delivered', 'c cancelled'],
  ]);
});

it('repeats without drift, and makes one of the occurrences that it has missed', async () => {
  const { client, clock, got, pass, times } = await setUp({ handle: () => clock.jump(30) });
  await client.scheduleRepeatedly('beat', 50, 100, 'beat');
  await pass(50, 70, 70);
  clock.jump(1000);
  await pass(0, 40);
  expect(times()).toEqual([50, 150, 250, 1280, 1350]);
  expect(new Set(got.map(({ id }) => id)).size).toBe(5);
});

it('retries with a doubling pause under one id, then fails and keeps the reason', async () => {
  const telemetry = testTelemetry();
  const { client, got, pass, times } = await setUp({
    telemetry,
    handle: fail(new RangeError('no\0')),
    maxAttempts: 4,
    retryBackoff: 100,
  });
  await client.scheduleOnce('k', 10, 'work');
  await pass(10, 100, 200, 400, 5000);
  expect([times(), got.map(({ attempt }) => attempt), new Set(got.map(({ id }) => id)).size]).toEqual([
    [10, 110, 310, 710],
    [1, 2, 3, 4],
    1,
  ]);
  expect(await client.list({ ended: true })).toMatchObject([
    { state: 'failed', failures: 4, reason: 'RangeError: no' },
  ]);
  const attempts = (outcome) => telemetry.metric('actor_reminders_attempts_total', { actor_region: 'things', outcome });
  expect([attempts('retried'), attempts('failed'), telemetry.metric('actor_reminders_lateness_seconds_count')]).toEqual(
    [3, 1, 1],
  );
  expect(telemetry.logs.map(({ msg }) => msg)).toContain('actorscope: a reminder in "things" has failed for good');
});

describe('a reminder is delivered only when', () => {
  const stateAfter = async (handle, ms) => {
    const { client, pass, clock, system } = await setUp({
      handle: (...given) => handle(clock, system, ...given),
      deliveryTimeout: 1000,
      retryBackoff: DAY,
    });
    await client.scheduleOnce('k', 0, 'work');
    await pass(0, ms - 1);
    const before = (await client.list({ ended: true }))[0];
    await pass(1);
    const { state, reason } = (await client.list({ ended: true }))[0];
    return [before.state, reason?.replace(/.*: /, '') ?? state];
  };
  const sleeper = (clock, system, ms) => system.spawn(actor('Sleeper', () => clock.sleep(ms)));

  it.each([
    ['its handler has finished', (clock) => clock.sleep(500), 500, 'delivered'],
    [
      'those that it is forwarded to have',
      (clock, system, message, sender) => [200, 500].forEach((ms) => sleeper(clock, system, ms).tell(message, sender)),
      500,
      'delivered',
    ],
    [
      'it has left the stash',
      (clock, _, message, __, context) =>
        message !== 'work'
          ? context.unstashAll()
          : clock.now() < 500 && (context.stash(), context.scheduleOnce(500, 'go')),
      500,
      'delivered',
    ],
    ['that is in time', (clock) => clock.sleep(5000), 1000, 'no reply came in time.'],
    [
      'it was understood',
      (_, __, ___, ____, context) => context.unhandled(),
      1,
      'the actor does not handle this message.',
    ],
    [
      'it has not become a dead letter',
      (_, __, message, sender, context) => context.parent.tell(message, sender),
      1,
      'no actor takes the message.',
    ],
  ])('%s', async (_, handle, ms, outcome) => {
    expect(await stateAfter(handle, ms)).toEqual(['pending', outcome]);
  });
});

it('keeps what a handler schedules under its own key', async () => {
  const { client, pass, times } = await setUp({ handle: (n) => n < 3 && client.scheduleOnce('k', 100, n + 1) });
  await client.scheduleOnce('k', 100, 1);
  await pass(100, 100, 100, 100);
  expect(times()).toEqual([100, 200, 300]);
});

it('spends no try on an actor that is not there at the start, but does later', async () => {
  testTelemetry();
  const { reminders, pass } = await setUp({ maxAttempts: 1 });
  const client = reminders.clientFor('things', 'absent');
  await client.scheduleOnce('k', 0, 1);
  await pass(0, 20_000);
  expect(await client.list()).toMatchObject([{ failures: 0 }]);
  await pass(20_000, 1000);
  expect(await client.list({ ended: true })).toMatchObject([
    { state: 'failed', reason: expect.stringContaining('has no actor') },
  ]);
});

it("finds another process's reminder within the slippage, and prunes what ended long ago", async () => {
  const { storage, client, pass, times, states } = await setUp({
    maxSlippage: 1000,
    pruneInterval: 5000,
    pruneOlderThan: 7000,
  });
  await client.scheduleOnce('own', DAY, 1);
  await pass(0);
  const [own] = await storage.list('things', 'x');
  await storage.write([{ type: 'put', reminder: { ...own, key: 'other', id: 'other', dueAt: 10, nextAt: 10 } }]);
  await pass(1000, 8999);
  expect([times(), await states()]).toEqual([[1000], ['other delivered', 'own pending']]);
  await pass(1);
  expect(await states()).toEqual(['own pending']);
});

it('has a bounded number in flight, and says how far behind it is', async () => {
  const telemetry = testTelemetry();
  const { client, clock, system, pass, got } = await setUp({
    telemetry,
    maxSlippage: 1000,
    handle: () => (got.length === 1 ? clock.sleep(5000) : undefined),
  });
  await Promise.all(Array.from({ length: 1000 }, (_, n) => client.scheduleOnce(`k${n}`, 1, n)));
  await pass(1, 2000);
  const read = (...names) => names.map((name) => telemetry.metric(`actor_${name}`, { actor_system: system.name }));
  expect(read('mailbox_size', 'reminders_pending', 'reminders_overdue_seconds')).toEqual([255, 1000, 2]);
  await pass(3000, 0, 0, 0, 0, 1000);
  expect([got.length, ...read('reminders_pending', 'reminders_overdue_seconds')]).toEqual([1000, 0, 0]);
});

describe('while the store is away', () => {
  function unreliable() {
    const inner = memoryStore();
    const gate = { open: Promise.resolve() };
    const calls = ['write', 'due'].map((name) => [name, (...given) => gate.open.then(() => inner[name](...given))]);
    return { gate, storage: { ...inner, ...Object.fromEntries(calls) } };
  }

  it('a call times out, and a late cancellation does not hit a later reminder', async () => {
    testTelemetry();
    const { gate, storage } = unreliable();
    const { client, clock, pass, states } = await setUp({ storage, storageTimeout: 100 });
    gate.open = clock.sleep(150);
    const cancelled = client.cancel('k').catch(({ message }) => message);
    await pass(0, 100);
    expect(await cancelled).toBe('The store of reminders has failed. It has not answered within 100 ms.');
    gate.open = Promise.resolve();
    const scheduled = client.scheduleOnce('k', DAY, 1);
    await pass(0, 50);
    expect([await scheduled, await states()]).toEqual(['success', ['k pending']]);
  });

  it('does not say that nothing is overdue', async () => {
    const telemetry = testTelemetry();
    const { gate, storage } = unreliable();
    const { client, pass, got } = await setUp({ storage, telemetry, maxSlippage: 100 });
    const read = () => [got.length, telemetry.metric('actor_reminders_overdue_seconds')];
    await client.scheduleOnce('k', 50, 1);
    await pass(0);
    expect(read()).toEqual([0, 0]);
    (gate.open = Promise.reject(new Error('away'))).catch(() => {});
    await pass(50, 100);
    expect(read()).toEqual([0, undefined]);
    gate.open = Promise.resolve();
    await pass(100, 100);
    expect(read()).toEqual([1, 0]);
  });

  it('an outcome waits, and nothing is delivered twice', async () => {
    const telemetry = testTelemetry();
    const { gate, storage } = unreliable();
    const breakStore = () => void (gate.open = Promise.reject(new Error('away'))).catch(() => {});
    const { client, pass, got, states } = await setUp({ storage, telemetry, maxSlippage: 100, handle: breakStore });
    await client.scheduleOnce('k', 1, 1);
    await pass(1, 100, 100);
    expect([
      telemetry.metric('actor_reminders_storage_errors_total') > 1,
      telemetry.metric('actor_reminders_pending'),
    ]).toEqual([true, undefined]);
    gate.open = Promise.resolve();
    await pass(100, 100);
    expect([got.length, await states()]).toEqual([1, ['k delivered']]);
  });
});

it('begins a new trace after a restart, linked to the one that scheduled it and with its token', async () => {
  const telemetry = testTelemetry();
  const first = await setUp({ telemetry });
  const origin = await withNewTrace('request', () =>
    first.client.scheduleOnce('k', 100, { type: 'Ring' }).then(() => currentSpan().spanContext()),
  );
  await first.system.terminate();
  await expect(first.client.list()).rejects.toThrow('ended with their system');

  const tokens = [];
  const { pass } = await setUp({ telemetry, storage: first.storage, handle: () => void tokens.push(traceToken()) });
  await pass(100);
  expect([telemetry.spanTree(), tokens]).toEqual([
    ['request', 'actor.reminder: things.Ring', '  actor.receive: Entity.Ring'],
    [origin.traceId],
  ]);
  expect(telemetry.spans()[1]).toMatchObject({
    links: [{ traceId: origin.traceId, spanId: origin.spanId }],
    attributes: {
      'actor.reminder.key': 'k',
      'actor.reminder.outcome': 'delivered',
      'actorscope.token': origin.traceId,
    },
  });
});

it('refuses mistakes with their cause', async () => {
  const { system, client, reminders, ref } = await setUp();
  for (const [call, cause] of [
    [() => client.scheduleOnce('', 1, 1), /key must be/],
    [() => client.scheduleOnce('a\0', 1, 1), /key must be/],
    [() => client.scheduleOnce('x'.repeat(257), 1, 1), /key must be a string of length 1 to 256/],
    [() => client.scheduleOnce('\ud800', 1, 1), /key must be .* no lone surrogate/],
    [() => client.scheduleOnce('k', Date.now(), 1), /due at a Date, or after/],
    [() => client.scheduleOnce('k', new Date(NaN), 1), /due at a Date/],
    [() => client.scheduleOnce('k', 1, { ref }), /would not arrive/],
    [() => client.scheduleOnce('k', 1, 'x'.repeat(2 ** 18)), /at most 262144 bytes/],
    [() => client.scheduleRepeatedly('k', 1, 0, 1), /interval must be/],
    [() => client.cancel(undefined), /key must be/],
    [async () => reminders.clientFor('things', 7), /entity's id/],
    [() => startReminders(system, {}), /has its reminders already/],
    [() => startReminders(bareSystem().system, { storage: memoryStore() }), /needs regions, or a cluster/],
    [() => startReminders(bareSystem().system, { storage: 'a.db' }), /storage takes a store/],
    [() => startReminders(bareSystem().system, { maxAttempts: 0 }), /maxAttempts must be/],
  ])
    await expect(call()).rejects.toThrow(cause);
  expect(await client.list()).toEqual([]);
});

it.each([
  ['is slow', {}],
  ['has a small mailbox', { mailbox: { capacity: 5 } }],
])('works off a backlog with no try lost and none repeated, for an actor that %s', async (_, options) => {
  const { system, clock, reminders, pass } = await setUp({
    regions: { busy: () => ref },
    maxAttempts: 1,
    deliveryTimeout: 2000,
  });
  const handled = [];
  const ref = system.spawn(
    actor('Busy', (n) => clock.sleep(70).then(() => void handled.push(n))),
    options,
  );
  const client = reminders.clientFor('busy', 'x');
  await Promise.all(Array.from({ length: 120 }, (_, n) => client.scheduleOnce(`k${n}`, 1, n)));
  await pass(60_000);
  expect([handled.length, new Set((await client.list({ ended: true })).map(({ state }) => state))]).toEqual([
    120,
    new Set(['delivered']),
  ]);
});

it("counts a handler's own failed ask as a try, and no failure for one that was cancelled meanwhile", async () => {
  const telemetry = testTelemetry();
  const handle = (cancel) =>
    Promise.resolve(cancel && client.cancel('b')).then(fail(new AskError('mailbox-full', '/user/other')));
  const { client, pass, states } = await setUp({ telemetry, handle, maxAttempts: 1 });
  await Promise.all([client.scheduleOnce('a', 1, false), client.scheduleOnce('b', 2, true)]);
  await pass(10);
  expect([await states(), telemetry.metric('actor_reminders_attempts_total')]).toEqual([
    ['a failed', 'b cancelled'],
    1,
  ]);
});

it('writes a burst to a distant store in batches that fit its timeout', async () => {
  const [inner, clock] = [memoryStore(), new ManualClock()];
  const write = (changes) => clock.sleep(70 * changes.length).then(() => inner.write(changes));
  const { client, pass } = await setUp({ clock, storage: { ...inner, write } });
  const results = Promise.all(Array.from({ length: 500 }, (_, n) => client.scheduleOnce(`k${n}`, DAY, n)));
  await pass(40_000);
  expect(new Set(await results)).toEqual(new Set(['success']));
});

it('counts a try as failed also if its error cannot be read', async () => {
  const hostile = Object.defineProperty(new RangeError(), 'message', { get: fail() });
  const { client, pass, got } = await setUp({ handle: () => (got.length === 1 ? fail(hostile)() : undefined) });
  await client.scheduleOnce('key', 10, 'Due');
  await pass(10, HOUR, HOUR);
  expect(got.map(({ attempt }) => attempt)).toEqual([1, 2]);
});

it('counts a reminder as overdue through its postponements, and no longer once it is cancelled', async () => {
  const telemetry = testTelemetry();
  const { client, ref, pass, clock } = await setUp({
    telemetry,
    deliveryTimeout: 2000,
    maxSlippage: 1000,
    handle: () => clock.sleep(HOUR),
  });
  ref.tell('busy');
  await client.scheduleOnce('late', 0, 'ring');
  const readings = [];
  for (let step = 0; step < 20; step++)
    readings.push((await pass(500), telemetry.metric('actor_reminders_overdue_seconds')));
  expect(readings).toEqual(readings.map((_, step) => (step + 1) / 2));
  await client.cancel('late');
  await pass(6000);
  expect(telemetry.metric('actor_reminders_overdue_seconds')).toBe(0);
});

it('goes on with the next occurrence after a failed one, if asked to', async () => {
  const telemetry = testTelemetry();
  const handle = () => void (clock.now() < 200 && fail()());
  const options = { telemetry, handle, continueAfterFailure: true, maxAttempts: 2, retryBackoff: 10 };
  const { client, pass, times, clock, states } = await setUp(options);
  await client.scheduleRepeatedly('often', 100, 100, 'ring');
  await client.scheduleOnce('once', 150, 'ring');
  await pass(190);
  expect((await client.list())[0]).toMatchObject({ key: 'often', failures: 0, reason: 'Error: boom' });
  await pass(110);
  expect([times(), await states()]).toEqual([
    [100, 110, 150, 160, 200, 300],
    ['once failed', 'often pending'],
  ]);
  expect(telemetry.metric('actor_reminders_attempts_total', { outcome: 'failed' })).toBe(2);
});

describe('a signal', () => {
  const CALLS = {
    scheduleOnce: (client, options) => client.scheduleOnce('new', 100, 'ring', options),
    scheduleRepeatedly: (client, options) => client.scheduleRepeatedly('new', 100, 100, 'ring', options),
    cancel: (client, options) => client.cancel('old', options),
    cancelAll: (client, options) => client.cancelAll(options),
    list: (client, options) => client.list(options),
  };

  it.each(Object.keys(CALLS))('ends %s at once, and withdraws a change that still waits', async (name) => {
    const [store, clock] = [memoryStore(), new ManualClock()];
    const storage = { ...store, write: (changes) => clock.sleep(20).then(() => store.write(changes)) };
    const { client, pass, states } = await setUp({ storage, clock });
    void client.scheduleOnce('old', 1000, 'ring');
    await pass(1);
    const controller = new AbortController();
    const call = CALLS[name](client, { signal: controller.signal });
    controller.abort(new Error('too slow'));
    await expect(call).rejects.toThrow('too slow');
    await expect(CALLS[name](client, { signal: controller.signal })).rejects.toThrow('too slow');
    const listed = states();
    await pass(50);
    expect([await listed, await states()]).toEqual([['old pending'], ['old pending']]);
  });

  it('must be an AbortSignal', async () => {
    await expect((await setUp()).client.cancelAll({ signal: 5 })).rejects.toThrow('must be an AbortSignal');
  });
});
