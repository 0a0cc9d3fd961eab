import { AsyncResource } from 'node:async_hooks';
import { once } from 'node:events';
import { get } from 'node:http';
import { performance } from 'node:perf_hooks';
import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { instrument, loadSettings, metricsFor, span, traceToken, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { instrumentXState } from 'actorscope/xstate';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { Chronicle } from '../../src/console/chronicle.js';
import { actor, bareSystem, echo, fail, obey } from '../support/actors.js';
import { started } from '../support/started.js';

// XState's systems outlast their tests, and would take each jump of the clock for a block.
beforeEach(() => void vi.stubEnv('ACTORSCOPE_THRESHOLDS__EVENT_LOOP', 'off'));

async function withConsole(settings = {}, options = {}, systemSettings = {}) {
  const made = await started(
    { console: { enabled: true, port: 0, ...settings }, otlp: { endpoint: null }, ...options },
    systemSettings,
  );
  const { consoleUrl } = made.telemetry;
  const api = async (route) => (await fetch(`${consoleUrl}api/${route}`)).json();
  const status = async (path, headers, method) => {
    const [response] = await once(get(consoleUrl + path, { headers, method }), 'response');
    return response.resume().statusCode;
  };
  // The console reads the series at most once a second of real time.
  const realNow = performance.now.bind(performance);
  let ahead = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + ahead);
  const pass = (ms) => void (ahead += ms);
  const overview = (query = '') => (pass(5000), api(`overview${query}`));
  return { ...made, api, status, pass, overview };
}

describe('access', () => {
  it('is off by default', async () => {
    expect((await started()).telemetry.consoleUrl).toBeUndefined();
  });

  it('answers only under names that it knows, and only reads', async () => {
    const { status, telemetry } = await withConsole({ allowedHosts: 'Console.example' });
    const hosts = [
      'localhost:1',
      '[::1]:9465',
      '10.0.0.7',
      'console.example.:443',
      'other.example',
      'localhost.other.example',
      '127.0.0.1@x',
    ];
    expect(await Promise.all(hosts.map((host) => status('api/about', { host })))).toEqual([
      200, 200, 200, 200, 403, 403, 403,
    ]);
    const paths = [
      'constructor',
      'api/constructor',
      '../package.json',
      'api/traces?show=x',
      'api/tree?open=x',
      'api/tree?open=0x5001',
    ];
    expect(await Promise.all(paths.map((path) => status(path)))).toEqual([404, 404, 404, 400, 400, 400]);
    expect(await status('api/about', {}, 'POST')).toBe(405);
    expect((await fetch(telemetry.consoleUrl)).headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'self';/,
    );
  });

  it('gives data only for its token, and never shows it', async () => {
    const token = 'correct-horse-battery';
    const { status, telemetry } = await withConsole({ token });
    const tries = [undefined, 'Bearer wrong', `Bearer ${token}`];
    expect(await Promise.all(tries.map((it) => status('api/about', it && { authorization: it })))).toEqual([
      401, 401, 200,
    ]);
    const settings = await (
      await fetch(`${telemetry.consoleUrl}api/settings`, { headers: { authorization: tries[2] } })
    ).text();
    expect([settings.includes('console.token'), settings.includes(token)]).toEqual([true, false]);
  });

  it('needs a token off loopback, and does not quote a bad one', () => {
    const load = (console) => () => loadSettings({ configFile: false, console: { enabled: true, ...console } });
    for (const host of ['0.0.0.0', '::', '127.0.0.1.example']) expect(load({ host })).toThrow(/needs a token/);
    expect(load({ host: '0.0.0.0', token: 'x'.repeat(16) })).not.toThrow();
    expect(load({ token: 'hunter2' })).toThrow(/^(?![^]*hunter2)[^]*16 to 512/);
  });

  it('rejects a port that is taken, and frees the other', async () => {
    const { telemetry } = await withConsole();
    await telemetry.shutdown();
    const port = Number(new URL(telemetry.consoleUrl).port);
    await expect(
      startTelemetry({ configFile: false, prometheus: { port }, console: { enabled: true, port } }),
    ).rejects.toThrow(/The console cannot start: port \d+ .* is taken/);
    await expect(fetch(telemetry.consoleUrl)).rejects.toThrow();
  });
});

describe('the overview', () => {
  it('reads no metric until a page asks', async () => {
    const { system, overview, clock } = await withConsole();
    const provider = vi.fn(() => 1);
    metricsFor(system).createProvidingGauge('level', provider);
    await clock.advance(60_000);
    expect(provider).not.toHaveBeenCalled();
    await overview();
    expect(provider).toHaveBeenCalledOnce();
  });

  it('tells the last minute from all time, with percentiles that are true', async () => {
    const { system, clock, overview } = await withConsole();
    const ref = system.spawn(actor('Worker', (ms) => clock.jump(ms)));
    const work = (...times) => (times.forEach((ms) => ref.tell(ms)), clock.advance());
    await work(40_000);
    expect(await overview()).toMatchObject({
      seconds: null,
      chart: [],
      groups: [{ messages: 1, processing: { p99: 30_001 } }],
    });
    await work(3, 3, 120);
    const recent = {
      group: '/user/Worker',
      running: 1,
      messages: 3,
      processing: { mean: expect.closeTo(42), p50: 5, p99: 250 },
    };
    expect(await overview()).toMatchObject({ groups: [recent], chart: [{ messages: 3 }] });
    for (let n = 0; n < 16; n++) await overview();
    expect((await overview()).groups).toMatchObject([{ messages: 0, processing: { mean: null } }]);
    expect((await overview('?period=all')).groups).toMatchObject([{ messages: 4 }]);
  });

  it.each([
    ['grows', [5, 20, 40, 60, 80, 100], ['A mailbox keeps growing']],
    ['stands', [50, 50, 50, 50, 50, 50], []],
    ['has had one burst', [1, 1, 1, 1, 500, 500], []],
  ])('has the right findings for a mailbox that %s', async (_, sizes, titles) => {
    const { system, clock, overview } = await withConsole({}, {}, { thresholds: { processingTime: null } });
    const ref = system.spawn(actor('Blocked', () => clock.sleep(1000)));
    let sent = -1;
    let findings;
    for (const size of sizes) {
      for (; sent < size; sent++) ref.tell('work');
      await clock.advance();
      ({ findings } = await overview());
    }
    expect(findings.map(({ title }) => title)).toEqual(titles);
  });

  it('has what went wrong before a page was opened, worst first, and a loop only for one actor', async () => {
    const { system, clock, overview } = await withConsole({}, {}, { metrics: { maxMessageTypes: 1 } });
    for (let n = 0; n < 9; n++) system.spawn(actor('Once', fail())).tell('x');
    const looping = system.spawn(actor('Looping', fail(new RangeError())), { name: 'looping' });
    for (const type of 'abcde') looping.tell({ type });
    await clock.advance(1000);
    expect((await overview()).findings).toMatchObject([
      { severity: 'critical', title: 'A restart loop', actor: { system: 'app', path: '/user/looping' } },
      { severity: 'warning', detail: expect.stringMatching(/^4 times since the start: max-message-types/) },
      { severity: 'notice', detail: expect.stringMatching(/^\/user\/looping failed with RangeError.*5 times/) },
      { severity: 'notice', detail: expect.stringMatching(/9 times.*with others of its class/) },
    ]);
  });
});

it('has findings for a start that hangs, asks that time out and an actor that is given up', async () => {
  const { system, clock, overview } = await withConsole();
  system.spawn(actor('Hanging', undefined, { preStart: () => clock.sleep(60_000) }), { name: 'h'.repeat(1000) });
  system.spawn(actor('Frail', fail()), { supervisor: { maxRestarts: 0 } }).tell('x');
  system
    .spawn(actor('Mute'))
    .ask('x')
    .catch(() => {});
  await clock.advance(6000);
  expect((await overview()).findings).toMatchObject([
    { title: 'A start, restart or stop is stuck', detail: expect.stringMatching(/^.{121} has been at it for 6 s/) },
    { title: 'An actor was stopped after a failure' },
    { detail: '1 ask to /user/Mute got no reply since the start.' },
  ]);
});

it('tells apart XState actors that share a path, and takes a search as text', async () => {
  const { api } = await withConsole();
  const machine = createMachine({ id: 'order', invoke: { id: 'pay(1)', src: createMachine({ id: 'child' }) } });
  const roots = [1, 2].map(() => instrumentXState(createActor(machine, { id: 'o' }), { configFile: false }).start());
  const [{ id }] = (await api('tree?system=xstate&open=0x9')).branches[0].rows;
  expect((await api(`tree?system=xstate&open=0x9&open=${id}x9`)).branches).toMatchObject({
    0: { total: 2, rows: [{ path: '/user/o', children: 1 }, { children: 1 }] },
    [id]: { rows: [{ className: 'child', children: 0 }] },
  });
  expect((await api(`actor?system=xstate&path=/user/o&id=${id}`)).id).toBe(id);
  expect([(await api('search?system=xstate&q=Y(1')).total, (await api('search?system=xstate&q=.*')).total]).toEqual([
    2, 0,
  ]);
  for (const root of roots) root.stop();
});

it('shows a chosen actor that is past the first rows, and only its own traces', async () => {
  const { api, system, clock } = await withConsole();
  for (const name of ['w10', 'w11', 'w1']) system.spawn(actor('W'), { name }).tell('x');
  await clock.advance();
  expect((await api('tree?system=app&open=0x1&path=/user/w1')).branches[0].rows.map(({ path }) => path)).toEqual([
    '/user/w10',
    '/user/w1',
  ]);
  expect(await api('traces?actor=app/user/w1')).toHaveLength(1);
});

it('names the system of a sender in the flow', async () => {
  const { api, system } = await withConsole();
  const other = instrument(bareSystem({}, 'other').system, { configFile: false });
  other.spawn(actor('Namesake'), { name: 'front' });
  const store = other.spawn(actor('Store', echo));
  await system
    .spawn(
      actor('Front', (message, sender) => store.tell(message, sender)),
      { name: 'front' },
    )
    .ask('x');
  expect((await api('flow')).edges.at(-1)).toMatchObject({ from: 'app//user/Front', to: 'other//user/Store' });
});

describe('traces', () => {
  it('keeps the failed and the slow past the recent ones, within its bounds', async () => {
    const { api, pass } = await withConsole();
    expect(() => span('broken', fail())).toThrow();
    span('slow', () => pass(3000));
    for (let n = 0; n < 2000; n++) span(`quick ${n}`, () => {});
    const names = async (query) => (await api(`traces?${query}`)).map(({ name }) => name);
    expect([await names('show=failed'), (await names('show=slow'))[0], (await names(''))[0]]).toEqual([
      ['broken'],
      'slow',
      'quick 1999',
    ]);
    expect((await api('flow')).traces).toBe(551);
    for (let n = 0; n < 100; n++) span('large', () => {}, { attributes: { text: 'x'.repeat(2 ** 20) } });
    expect((await names('q=large')).length).toBeLessThan(12);
  });

  it('keeps part of a trace that is too large, and says how much is missing', async () => {
    const { api } = await withConsole({}, {}, { tracing: { maxSpansPerTrace: 1e6 } });
    span('root', () => Array.from({ length: 9999 }, () => span('step', () => {})));
    const [{ id, spans }] = await api('traces');
    const { rows, omitted } = await api(`trace?id=${id}`);
    expect([spans, rows.length + omitted, omitted > 5000]).toEqual([10_000, 10_000, true]);
  });

  it('finds one by its token, with a handler that still runs, and names no parent that it has not seen', async () => {
    const { api, system, clock, pass } = await withConsole();
    const ref = system.spawn(actor('Slow', () => clock.sleep(1000)));
    withNewTrace('request', () => ref.tell('work'), { token: 'Order-9' });
    await clock.advance();
    const [{ id }] = await api('traces?q=order-9');
    expect((await api(`trace?id=${id}`)).rows).toMatchObject([
      { name: 'request', depth: 0, orphan: false, running: false },
      { name: 'actor.receive: Slow.string', depth: 1, running: true },
    ]);

    const inForgotten = span('forgotten', () => AsyncResource.bind((work) => work()));
    for (let n = 0; n < 600; n++) span('other', () => pass(50));
    inForgotten(() => span('late', () => {}));
    const [late] = await api('traces?q=late');
    expect((await api(`trace?id=${late.id}`)).rows).toMatchObject([{ name: 'late', depth: 0, orphan: true }]);
  });

  it("writes Jaeger's format, and draws who sends to whom", async () => {
    const { api, system } = await withConsole();
    const store = system.spawn(actor('Store', echo));
    const front = system.spawn(actor('Front', obey), { supervisor: 'resume' });
    await front.ask(() => store.ask({ type: 'Get' }).then(fail())).catch(() => {});
    const [{ id }] = await api('traces');
    const [{ spans, processes }] = (await api(`jaeger-trace?id=${id}`)).data;
    expect(spans[1]).toMatchObject({
      operationName: 'actor.receive: Front.function',
      references: [{ refType: 'CHILD_OF', traceID: id, spanID: spans[0].spanID }],
      tags: expect.arrayContaining([
        { key: 'error', type: 'bool', value: true },
        { key: 'span.kind', type: 'string', value: 'consumer' },
      ]),
      logs: [{ fields: expect.arrayContaining([{ key: 'event', type: 'string', value: 'exception' }]) }],
    });
    expect([
      Math.abs(spans[0].startTime / 1000 - Date.now()) < 60_000,
      typeof processes[spans[0].processID].serviceName,
    ]).toEqual([true, 'string']);
    expect((await api('flow')).edges).toEqual([
      { from: 'No actor', to: 'app//user/Front', types: [['function', 1]], failed: 1 },
      { from: 'app//user/Front', to: 'app//user/Store', types: [['Get', 1]], failed: 0 },
    ]);
  });
});

describe('kept traces', () => {
  const keepingAll = { sampler: { tracesPerSecond: 0 }, tailSampling: { tracesPerSecond: 1000 } };

  it('are listed with their reason, and found by the trace id or token of a log line', async () => {
    const { system, clock, api, logs, pass } = await withConsole({}, keepingAll);
    const last = system.spawn(actor('Last', fail()), { supervisor: 'resume' });
    const first = system.spawn(actor('First', (_, __, context) => void context.scheduleOnce(5, 'go', last)));
    withNewTrace('request', () => first.tell('go'), { token: 'order-7' });
    await clock.advance();
    pass(300);
    await clock.advance(5);
    const [{ trace_id, trace_token }] = logs;
    for (const query of ['show=kept', `q=${trace_id}`, `q=${trace_token}`])
      expect(await api(`traces?${query}`)).toMatchObject([
        { id: trace_id, token: 'order-7', name: 'request', kept: 'failure' },
      ]);
    const { rows, lost } = await api(`trace?id=${trace_id}`);
    expect([lost, rows.map(({ depth, start }) => [depth, start >= 300])]).toEqual([
      0,
      [
        [0, false],
        [1, false],
        [2, true],
      ],
    ]);
    expect((await api('overview')).findings.map(({ traceId }) => traceId)).toEqual([trace_id]);
  });

  it('has a finding for each type of error, with a trace of that error', async () => {
    const sampler = { type: 'rate-limiting', tracesPerSecond: 1 };
    const { system, clock, api } = await withConsole({}, { sampler, tailSampling: { enabled: false } });
    const ref = system.spawn(actor('Basket', obey), { supervisor: 'resume' });
    const linkAfter = async (error, traceFlags) => {
      const caller = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags, isRemote: true };
      context.with(trace.setSpanContext(ROOT_CONTEXT, caller), () => ref.tell(fail(error)));
      await clock.advance(5);
      return (await api('overview')).findings[0].traceId?.[0];
    };
    expect(await linkAfter(new TypeError('first'), 1)).toBe('a');
    expect(await linkAfter(new TypeError('second'), 0)).toBe('a');
    expect(await linkAfter(new RangeError('other'), 0)).toBeUndefined();
    const details = (await api('overview')).findings.map(({ detail }) => detail);
    expect(details).toEqual([expect.stringContaining('RangeError'), expect.stringMatching(/TypeError.*2 times/)]);
  });

  it('show a stuck handler as running, and outlast a storm of another cause', async () => {
    const { system, clock, api } = await withConsole({}, keepingAll);
    void system
      .spawn(actor('Stuck', () => clock.sleep(60_000)))
      .ask('go', { timeout: Infinity })
      .catch(() => {});
    await clock.advance(6000);
    const failing = system.spawn(actor('Failing', fail()), { supervisor: 'resume' });
    for (let n = 0; n < 900; n++) failing.tell('go');
    await clock.advance();
    const [{ id }] = await api('traces?show=kept&q=threshold');
    expect((await api(`trace?id=${id}`)).rows.map(({ name, running }) => [name, running])).toEqual([
      ['actor.ask: Stuck.string', true],
      ['actor.receive: Stuck.string', true],
    ]);
  });
});

it('remembers for an hour what went wrong while no page was open, with the actor and a trace', async () => {
  const asked = vi.spyOn(Chronicle.prototype, 'notes');
  const { system, clock, api, overview, pass } = await withConsole({}, { sampler: { tracesPerSecond: 0 } });
  await overview();
  const wait = (minutes) => {
    const later = Date.now() + minutes * 60_000;
    vi.spyOn(Date, 'now').mockReturnValue(later);
    pass(minutes * 60_000);
    return clock.advance(minutes * 60_000);
  };
  const players = Array.from({ length: 100 }, (_, id) =>
    system.spawn(actor('Player', obey), { name: `p${id}`, supervisor: 'resume' }),
  );
  for (const ref of players) ref.tell({ type: 'Move' });
  players[7].tell(() => clock.sleep(3000));
  players[8].tell(fail());
  await clock.advance(3000);
  await asked.mock.contexts[0].read();

  await wait(10);
  const { findings, earlier, chart } = await overview('?chart=hour');
  expect([findings, chart.map(({ messages }) => messages)]).toEqual([[], [102]]);
  expect(earlier.map(({ title, actor }) => [title, actor?.path]).sort()).toEqual([
    ['A message type is slow', '/user/p7'],
    ['An actor is slow', '/user/p7'],
    ['Handlers have failed', '/user/p8'],
  ]);
  for (const { traceId, detail } of earlier)
    expect([(await api(`trace?id=${traceId}`)).spans, detail]).toEqual([1, expect.stringContaining('10 min ago')]);
  await wait(51);
  expect((await overview()).earlier).toEqual([]);
});

it('has one trace kept for a type that is slow, but under the latency of tail sampling', async () => {
  const asked = vi.spyOn(Chronicle.prototype, 'notes');
  const { system, clock, overview, metric } = await withConsole({}, { sampler: { tracesPerSecond: 0 } });
  await overview();
  const catalogue = system.spawn(actor('Catalogue', obey), { name: 'catalogue' });
  const reading = async () => {
    for (const message of [{ type: 'Browse' }, () => clock.sleep(300), () => clock.sleep(300)]) catalogue.tell(message);
    await clock.advance(600);
    await asked.mock.contexts[0].read();
    const { actor, traceId } = (await overview()).findings.find(({ title }) => title === 'A message type is slow');
    return [actor?.path, typeof traceId, metric('actorscope_traces_kept_total')];
  };
  expect(await reading()).toEqual([undefined, 'undefined', 0]);
  expect(await reading()).toEqual(['/user/catalogue', 'string', 1]);
  expect(await reading()).toEqual(['/user/catalogue', 'string', 1]);
});

it('shows a finding that is over as it was at its worst, with a trace of that time', async () => {
  const asked = vi.spyOn(Chronicle.prototype, 'notes');
  const { system, clock, overview, pass } = await withConsole();
  await overview();
  const catalogue = system.spawn(actor('Catalogue', obey));
  const traceIds = [];
  for (const ms of [110, 900, 200]) {
    // Spans have real times, so the slowest handler is also that by the real clock.
    const slow = () => (traceIds.push(traceToken()), ms === 900 && pass(ms), clock.sleep(ms));
    for (const message of [{ type: 'Browse' }, slow]) catalogue.tell(message);
    await clock.advance(1000);
    await asked.mock.contexts[0].read();
  }
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 600_000);
  const [{ detail, traceId }] = (await overview()).earlier;
  expect([detail, traceId]).toEqual([expect.stringContaining('took 900 ms'), traceIds[1]]);
});

it('lists the warnings of the settings, and the patterns that have matched in no system so far', async () => {
  const tracing = { actors: { includes: ['/user/a', '/user/b', '/user/typo'] }, start: { excludes: '/user' } };
  const { api, system, logger } = await withConsole(
    {},
    { http: { server: { paths: { excludes: '/health' } } } },
    { tracing },
  );
  system.spawn(actor('A'), { name: 'a' });
  const other = instrument(bareSystem({}, 'other').system, { configFile: false, logger, tracing });
  const unmatched = async () =>
    (await api('settings'))
      .filter(({ title }) => /process|system app$/.test(title))
      .map((it) => it.unmatched.map(({ pattern }) => pattern));
  expect(await unmatched()).toEqual([['/health'], ['/user/b', '/user/typo', '/user']]);
  other.spawn(actor('B'), { name: 'b' });
  expect(await unmatched()).toEqual([['/health'], ['/user/typo', '/user']]);
  expect((await api('settings')).flatMap(({ warnings }) => warnings)).toEqual([
    expect.stringContaining('write "/user/**"'),
  ]);
});
