import { AsyncLocalStorage } from 'node:async_hooks';
import { instrument, loggerFor, mdc, span, traceToken, uninstrument, withNewTrace } from 'actorscope';
import { describe, expect, it, vi } from 'vitest';
import { fail } from '../../support/actors.js';
import { adapterQueue, adapterSystem } from '../../support/adapter.js';

function withRoom(settings, options) {
  const made = adapterSystem(settings, options);
  const room = made.system.actor({ type: 'Room', id: 7 });
  const counts = () =>
    ['messages_processed_total', 'errors_total', 'dead_letters_total', 'mailbox_size'].map(
      (name) => made.metric(`actor_${name}`) ?? 0,
    );
  return { ...made, room, counts };
}

describe('run', () => {
  it('returns and throws what the work does, and gives it no argument', async () => {
    const { room, counts } = withRoom();
    const error = new RangeError();
    const thenable = { then: fail() };
    const run = (work) => room.enqueue('job').run(work);
    expect([run((...given) => given), run(() => thenable) === thenable, await run(async () => 2)]).toEqual([
      [],
      true,
      2,
    ]);
    expect(() => run(fail(error))).toThrow(error);
    await expect(run(async () => fail(error)())).rejects.toBe(error);
    expect(counts()).toEqual([5, 2, 0, 0]);
  });

  it('logs a failure with its token', () => {
    const { room, logs } = withRoom();
    const envelope = withNewTrace('request', () => room.enqueue('job'), { token: 't' });
    expect(() => envelope.run(fail())).toThrow('boom');
    expect(logs).toMatchObject([{ level: 'error', msg: '/user/Room/7 failed', trace_token: 't' }]);
  });

  it.each([
    ['observed', () => {}],
    ['uninstrumented', uninstrument],
    ['closed', (system) => system.close()],
  ])("restores the sender's stores and not the runner's, in a system that is %s", async (_, change) => {
    const { room, system } = withRoom();
    change(system);
    const [sender, runner] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
    const envelope = sender.run('sender', () => room.enqueue('job'));
    const read = () => [sender.getStore(), runner.getStore()];
    const seen = await runner.run('runner', async () => [await envelope.run(async () => (await 0, read())), read()]);
    expect(seen).toEqual([
      ['sender', undefined],
      [undefined, 'runner'],
    ]);
  });

  it("does not hang a message from nowhere under the runner's span", () => {
    const { room, spanTree } = withRoom();
    const envelope = room.enqueue({ type: 'Tick' });
    span('polling', () => envelope.run(() => {}));
    expect(spanTree()).toEqual(['polling', 'actor.receive: Room.Tick']);
  });

  it('keeps what one handler enters from the next message of the same sender', () => {
    const { room } = withRoom();
    const storage = new AsyncLocalStorage();
    const [first, second] = storage.run('sender', () => [room.enqueue(1), room.enqueue(2)]);
    first.run(() => storage.enterWith('first'));
    expect([second.run(() => storage.getStore()), storage.getStore()]).toEqual(['sender', undefined]);
  });

  it('ends a span that is open across new settings and uninstrument()', () => {
    const { room, system, spanTree, logger, metric } = withRoom();
    const [first, second] = [room.enqueue('a').start(), room.enqueue('b').start()];
    instrument(system, { configFile: false, logger, thresholds: { mailboxSize: 5 } });
    first.end();
    expect(metric('actor_messages_processed_total')).toBe(1);
    uninstrument(system);
    second.end(new Error());
    expect(spanTree()).toHaveLength(2);
  });
});

describe('start', () => {
  it('ends well with null, as a callback, and leaves an error in within() to the caller', () => {
    const { room, counts, clock, metric } = withRoom();
    const { end } = room.enqueue('job').start();
    const other = room.enqueue('job').start();
    expect(() => other.within(fail())).toThrow('boom');
    clock.jump(30);
    end(null);
    expect([...counts(), metric('actor_processing_oldest_seconds')]).toEqual([1, 0, 0, 0, 0.03]);
    other.end(0);
    expect(counts()).toEqual([2, 1, 0, 0]);
  });

  it('reports a message that is never ended', async () => {
    const { room, clock, messages } = withRoom({ thresholds: { processingTime: 1000 } });
    room.enqueue({ type: 'Lost' }).start();
    await clock.advance(1000);
    expect(messages()).toEqual(['/user/Room/7 has spent 1000 ms on Lost, past the threshold of 1000 ms']);
  });
});

describe('misuse', () => {
  it('runs the work of an envelope that was dropped or has run, reports that, and counts each message once', () => {
    const { room, counts, messages, metric } = withRoom();
    const [dropped, handled] = [room.enqueue('a'), room.enqueue('b')];
    dropped.drop('expired');
    dropped.drop('expired');
    handled.run(() => handled.drop('late'));
    expect([dropped.run(() => 1), handled.run(() => 2), handled.start().within(() => 3)]).toEqual([1, 2, 3]);
    expect([...counts(), metric('actorscope_errors_total')]).toEqual([1, 0, 1, 0, 3]);
    expect(messages()).toEqual([
      'string was not delivered to /user/Room/7: expired',
      expect.stringContaining('a message to Room was run after it was dropped'),
      expect.stringContaining('a message to Room was run twice'),
    ]);
  });

  it('leaves an envelope waiting if it is given no function', () => {
    const { room, counts } = withRoom();
    expect(() => room.enqueue('job').run(Promise.resolve())).toThrow('run() takes a function.');
    expect(counts()).toEqual([0, 0, 0, 1]);
  });

  it("caps the reasons for dead letters, and never makes a label of an error's message", () => {
    const { room, scrape, metric } = withRoom({ metrics: { maxMessageTypes: 1 } });
    room.enqueue('job').drop(new RangeError('secret'));
    room.enqueue('job').drop();
    for (let n = 0; n < 100; n++) room.enqueue('job').drop(`reason ${n}`);
    const reasons = [...scrape().matchAll(/reason="(.*?)"/g)].map(([, reason]) => reason);
    expect([reasons.length, metric('actor_dead_letters_total')]).toEqual([11, 102]);
    expect(reasons).toEqual(expect.arrayContaining(['RangeError', 'dropped', '_other']));
  });

  it('lets a message hold its own envelope and still be serialised', () => {
    const { room } = withRoom();
    const job = { type: 'Job' };
    job.envelope = room.enqueue(job);
    expect([JSON.stringify(job), job.envelope.message]).toEqual(['{"type":"Job","envelope":{}}', job]);
  });
});

describe('a message from another process', () => {
  const upperCase = (headers) => Object.entries(headers).map(([name, value]) => [name.toUpperCase(), value]);
  const mapValues = (change) => (headers) =>
    Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, change(value)]));

  it.each([
    ['an object', (headers) => JSON.parse(JSON.stringify(headers))],
    ['a map with other case', (headers) => new Map(upperCase(headers))],
    ["fetch's Headers", (headers) => new Headers(headers)],
    ['buffers', mapValues(Buffer.from)],
    ['lists', mapValues((value) => [value])],
  ])('continues its flow from headers as %s', (_, convert) => {
    vi.stubEnv('ACTORSCOPE_MDC__PROPAGATE', 'user');
    const { system, room, spanTree, logs } = withRoom();
    const headers = mdc.run({ user: 'u' }, () => withNewTrace('request', () => system.headers(), { token: 't' }));
    span('polling', () => room.enqueue({ type: 'Job' }, { headers: convert(headers) })).run(() =>
      loggerFor(room).info('x'),
    );
    expect(spanTree()).toEqual(['request', '  actor.receive: Room.Job', 'polling']);
    expect(logs).toMatchObject([{ trace_token: 't', user: 'u' }]);
  });

  it.each([[{}], [null], ['text'], [{ traceparent: 'broken' }], [[1]], [new Proxy({}, { has: fail() })]])(
    'begins a flow of its own if its headers say nothing (%#)',
    (headers) => {
      const { room, spanTree, system } = withRoom();
      span('polling', () => room.enqueue({ type: 'Job' }, { headers })).run(() => {});
      expect([spanTree(), system.headers()]).toEqual([['polling', 'actor.receive: Room.Job'], {}]);
    },
  );

  it('has a wait only if it says when it was sent', () => {
    const { room, metric, spans, clock, messages } = withRoom();
    const now = Date.now();
    const unknown = [undefined, null, now + 60_000, now / 1000, now * 1000, String(now), new Date(NaN)];
    for (const sentAt of unknown) room.enqueue('job', { headers: {}, sentAt }).run(() => {});
    expect([metric('actor_mailbox_duration_seconds_count'), metric('actor_messages_processed_total')]).toEqual([0, 7]);
    expect(spans().filter(({ attributes }) => 'actor.mailbox.duration' in attributes)).toEqual([]);
    expect(messages()).toEqual([expect.stringContaining('sentAt is no time')]);

    const envelopes = [now - 2000, new Date(now - 2000)].map((sentAt) => room.enqueue('job', { sentAt }));
    const most = (2 * (Date.now() - now + 2500)) / 1000;
    clock.jump(500);
    for (const envelope of envelopes) envelope.run(() => {});
    expect(metric('actor_mailbox_duration_seconds_sum')).toSatisfy((sum) => sum >= 5 && sum <= most + 1e-9);
  });
});

describe('observeQueue', () => {
  it('passes on this, the arguments and the result, and names each task', () => {
    const { queue, clock, spanTree, metric, logs } = adapterQueue();
    function resize(...given) {
      loggerFor(queue).info('resized');
      return [this, given, traceToken()];
    }
    const tasks = withNewTrace(
      'request',
      () => [queue.wrap(resize), queue.wrap(() => {}), queue.wrap(resize, { type: 'Crop' })],
      { token: 't' },
    );
    expect(metric('actor_mailbox_size', { actor_system: 'app', actor_group: '/user/app' })).toBe(3);
    clock.jump(10);
    expect(tasks[0].call('this', 1, 2)).toEqual(['this', [1, 2], 't']);
    for (const task of tasks.slice(1)) task();
    expect(spanTree()).toEqual([
      'request',
      ...['resize', 'task', 'Crop'].map((type) => `  actor.receive: app.${type}`),
    ]);
    expect([metric('actor_mailbox_duration_seconds_sum'), logs[0].actor_path]).toEqual([0.03, '/user/app']);
  });

  it('refuses what is no function, and goes on running tasks after close()', () => {
    const { queue, messages, metric } = adapterQueue();
    expect(() => queue.wrap(Promise.resolve())).toThrow('wrap() takes a function.');
    expect(() => queue.wrap(() => {}, 'Resize')).toThrow("such as { type: 'Resize' }");
    queue.close();
    expect([queue.wrap(() => 1)(), messages(), metric('actor_running')]).toEqual([1, [], 0]);
  });
});
