/** Telemetry of actors on worker threads is as if there were one thread. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Worker } from 'node:worker_threads';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { instrument, mdc, metricsFor, span, subscribe, traceToken, uninstrument, withNewTrace } from 'actorscope';
import pino from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { tsxFor } from '../../../src/actors/threads/typescript.js';
import { sweepSilentWorkers } from '../../../src/node/threads/application-workers.js';
import { registry } from '../../../src/telemetry/metrics/registry.js';
import { threadSeries } from '../../../src/telemetry/metrics/threads/thread-series.js';
import { testTelemetry } from '../../support/actors.js';
import { forest, KEPT } from '../../support/kept.js';
import Front from '../../support/observed-puppet.js';
import { started } from '../../support/started.js';
import { doing, eventually, OBSERVED_PUPPET, threadedSystem } from '../../support/threads.js';

const ping = doing(() => 'pong');
const newBack = doing(({ context, Back }) => context.spawn(() => new Back(), { name: 'back' }));
const failure = (promise) => promise.catch((error) => error);

async function withTestKit(settings = {}, options = {}) {
  const telemetry = testTelemetry();
  const made = await threadedSystem(options);
  instrument(made.system, { configFile: false, logger: telemetry.logger, ...settings });
  return { ...made, telemetry, metric: telemetry.metric, spawn: (more) => made.threads.spawn(OBSERVED_PUPPET, more) };
}

async function withRealTelemetry(options = {}, settings = {}, threadOptions = {}) {
  const real = await started(options);
  uninstrument(real.system);
  const made = await threadedSystem(threadOptions);
  instrument(made.system, { configFile: false, logger: real.logger, ...settings });
  const scrape = async (headers) => (await fetch(real.telemetry.metricsUrl, { headers })).text();
  const api = async (route) => (await fetch(`${real.telemetry.consoleUrl}api/${route}`)).json();
  return { ...real, ...made, scrape, api, spawn: (more) => made.threads.spawn(OBSERVED_PUPPET, more) };
}

/** Resolves when the actor's thread is blocked, with a function that lets it go on. */
async function block(ref) {
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const release = () => void (Atomics.store(gate, 0, 1), Atomics.notify(gate, 0));
  onTestFinished(release);
  ref.tell(doing(({ gate }) => void ((gate[1] = 1), Atomics.wait(gate, 0, 0)), { gate }));
  await eventually(() => expect(gate[1]).toBe(1));
  return release;
}

describe('flows', () => {
  it('have one trace, token and MDC, there and back and between threads', async () => {
    const { system, spawn, telemetry } = await withTestKit({}, { size: 2 });
    const [first, second] = [await spawn({ name: 'first' }), await spawn({ name: 'second' })];
    const [back, local] = [await second.ask(newBack), system.spawn(() => new Front())];
    const report = doing(({ mdc, traceToken }) => [traceToken(), mdc.entries()], { type: 'Report' });
    const relay = ({ span, refs, report }) => span('work', () => Promise.all(refs.map((it) => it.ask(report))));
    const [token, reports] = await withNewTrace(
      'request',
      () =>
        mdc.run({ user: { id: 7 }, callback() {} }, async () => [
          traceToken(),
          await first.ask(doing(relay, { refs: [back, local], report })),
        ]),
      { token: 'order-17' },
    );
    expect([token, ...reports]).toEqual(['order-17', ...Array(2).fill(['order-17', { user: { id: 7 } }])]);
    await eventually(() => {
      const all = telemetry.spans();
      const { traceId } = all.find(({ name }) => name === 'request');
      expect(forest(all.filter((it) => it.traceId === traceId))).toEqual([
        'request',
        '  actor.ask: Front.Do',
        '    actor.receive: Front.Do',
        '      work',
        '        actor.ask: Back.Report',
        '          actor.receive: Back.Report',
        '        actor.ask: Front.Report',
        '          actor.receive: Front.Report',
      ]);
    });
    expect(telemetry.metric('actor_ask_duration_seconds_count', { actor_group: '/user/Front/Back' })).toBe(1);
  });

  it('are kept whole, on whichever thread the reason arises', async () => {
    const { system, spawn, exported, metric } = await withRealTelemetry(
      { sampler: { tracesPerSecond: 0 } },
      {},
      { size: 2 },
    );
    const [first, second] = [await spawn({ supervisor: 'resume' }), await spawn({ supervisor: 'resume' })];
    const local = system.spawn(() => new Front(), { supervisor: 'resume' });
    const fail = doing(() => JSON.parse('{'), { type: 'Fail' });
    const pass = (to, next) => doing(({ to, next }) => (to.tell(next), true), { type: 'Pass', to, next });
    await span('well', () => first.ask(pass(second, ping)));
    await span('there', () => first.ask(pass(second, fail)));
    await span('here', () => first.ask(pass(local, fail)));
    const chain = ['  actor.ask: Front.Pass', '    actor.receive: Front.Pass', '      actor.receive: Front.Fail'];
    await eventually(async () => expect(forest(await exported())).toEqual(['here', ...chain, 'there', ...chain]));
    expect((await exported()).find(({ name }) => name === 'there').attributes[KEPT]).toBe('failure');
    expect(metric('actorscope_traces_kept_total')).toBe(2);
  });

  it("go on over HTTP, and give a thread's histograms exemplars", async () => {
    const { spawn, exported, scrape } = await withRealTelemetry();
    const server = createServer((request, response) => response.end(request.headers.traceparent)).listen(
      0,
      '127.0.0.1',
    );
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const url = `http://127.0.0.1:${server.address().port}`;
    const traceparent = await (await spawn()).ask(doing(async ({ url }) => (await fetch(url)).text(), { url }));
    const traceId = traceparent.split('-')[1];
    await eventually(async () =>
      expect(forest((await exported()).filter((it) => it.traceId === traceId)).map((it) => it.trim())).toEqual([
        ...['actor.ask: Front.Do', 'actor.receive: Front.Do', 'GET', 'GET'],
      ]),
    );
    await eventually(async () =>
      expect(await scrape({ accept: 'application/openmetrics-text' })).toMatch(
        new RegExp(`^actor_processing_duration_seconds_bucket.*trace_id="${traceId}"`, 'm'),
      ),
    );
  });
});

describe('settings', () => {
  it('are inherited, and follow instrument() and uninstrument()', async () => {
    const { system, threads, spawn, metric, telemetry } = await withTestKit({ messageType: () => 'Custom' });
    const own = { propagateToChildren: true, metrics: { group: 'family' } };
    const back = await (await spawn({ name: 'front', telemetry: own })).ask(newBack);
    const router = await threads.spawnRouter(OBSERVED_PUPPET, { size: 2, telemetry: { metrics: { group: 'pool' } } });
    await Promise.all([back, router, router].map((ref) => ref.ask(ping)));
    const processed = (labels) => metric('actor_messages_processed_total', labels);
    expect([processed({ actor_group: 'family' }), processed({ actor_group: 'pool' })]).toEqual([2, 2]);
    expect(telemetry.logs.map(({ msg }) => msg)).toEqual([expect.stringContaining('message-type is given as code')]);

    instrument(system, { configFile: false, metrics: { track: { includes: ['/user/front/*'] } } });
    await back.ask(ping);
    expect(processed({ actor_path: '/user/front/back' })).toBe(1);
    uninstrument(system);
    await back.ask(ping);
    await eventually(() => expect(processed()).toBeUndefined());
    instrument(system, { configFile: false });
    await back.ask(ping);
    expect([processed(), metric('actor_running')]).toEqual([1, 4]);
  });

  it('keep contents out of spans when the filter that guards them cannot go along', async () => {
    const { spawn, telemetry } = await withTestKit({
      tracing: { messageFormat: 'string', filter: ({ secret }) => !secret },
    });
    await (await spawn()).ask({ ...ping, secret: 'hunter2' });
    await eventually(() => expect(telemetry.spanTree()).toEqual(['actor.receive: Front.Do']));
    expect(JSON.stringify(telemetry.spans())).not.toContain('hunter2');
  });
});

describe('logs', () => {
  it("go through the main thread's logger, with its level, bindings and redaction", async () => {
    const lines = [];
    const options = {
      base: { service: 'shop' },
      timestamp: false,
      redact: ['card', 'msg'],
      customLevels: { audit: 35 },
    };
    const logger = pino(options, { write: (line) => lines.push(JSON.parse(line)) });
    const { spawn, metric, telemetry } = await withTestKit({ logger });
    const ref = await spawn({ name: 'front' });
    const write = doing(({ logger }) => {
      logger.debug('hidden');
      logger.child({ step: 1 }).audit({ card: '4111', err: new RangeError('too much') }, 'secret text');
      return logger.level;
    });
    await withNewTrace('request', () => ref.ask(write), { token: 't' });
    await eventually(() => expect(lines).toHaveLength(1));
    expect(lines[0]).toMatchObject({
      ...{ level: 35, service: 'shop', step: 1, card: '[Redacted]', msg: '[Redacted]' },
      ...{ actor_path: '/user/front', trace_token: 't', err: { type: 'RangeError', message: 'too much' } },
    });
    expect(metric('actor_log_events_total', { level: 'audit' })).toBe(1);
    expect(JSON.stringify(telemetry.spans())).not.toContain('secret text');
    logger.level = 'debug';
    await eventually(async () => expect(await ref.ask(doing(({ logger }) => logger.level))).toBe('debug'));
  });

  it("keep errors under any key, a child logger's level, and a line at which a serializer throws", async () => {
    const lines = [];
    const serializers = { error: pino.stdSerializers.err, user: (user) => user.publicName() };
    const logger = pino({ serializers }, { write: (line) => lines.push(JSON.parse(line)) });
    const write = ({ logger }) => {
      logger.error({ error: new RangeError('too much') }, 'first');
      logger.child({}, { level: 'debug' }).debug('second');
      logger.info({ user: { password: 'hunter2' }, step: 3 }, 'third');
    };
    (await (await withTestKit({ logger })).spawn()).tell(doing(write));
    await eventually(() =>
      expect(lines).toMatchObject([
        { msg: 'first', error: { type: 'RangeError', message: 'too much' } },
        { msg: 'second', level: 20 },
        { msg: expect.stringContaining('a serializer has thrown') },
        { msg: 'third', step: 3 },
      ]),
    );
    expect(JSON.stringify(lines)).not.toContain('hunter2');
  });

  it('have a failure once, and their text in the span', async () => {
    const { spawn, telemetry } = await withTestKit();
    await failure(
      (await spawn({ name: 'front' })).ask(doing(({ logger }) => (logger.info('trying'), JSON.parse('{')))),
    );
    await eventually(() =>
      expect(telemetry.logs.map(({ msg }) => msg)).toEqual(['trying', '/user/front failed: restart']),
    );
    await eventually(() => expect(JSON.stringify(telemetry.spans())).toContain('"log.message":"trying"'));
  });
});

describe('metrics', () => {
  it('add up over threads into the series that one thread would have', async () => {
    const { system, spawn, metric, telemetry } = await withTestKit({}, { size: 2 });
    const refs = [system.spawn(() => new Front()), await spawn(), await spawn(), await spawn()];
    const record = ({ metrics, value }) => {
      metrics.createRate('orders').mark(value);
      metrics.createRecorder('size').record(value);
      for (const aggregate of ['sum', 'max', 'mean'])
        metrics.createGaugeDouble(`level_${aggregate}`, { aggregate }).set(value);
      return true;
    };
    await Promise.all(refs.map((ref, index) => ref.ask(doing(record, { value: 2 ** index }))));
    const names = ['orders_total', 'size_sum', 'size_count', 'level_sum', 'level_max', 'level_mean'];
    await eventually(() => expect(names.map((name) => metric(name))).toEqual([15, 15, 4, 15, 8, 3.75]));
    const built = [
      'messages_processed_total',
      'mailbox_duration_seconds_count',
      'ask_duration_seconds_count',
      'running',
    ];
    expect(built.map((name) => metric(`actor_${name}`))).toEqual([4, 4, 4, 4]);
    const series = telemetry
      .scrape()
      .split('\n')
      .filter((line) => /^\w/.test(line))
      .map((line) => line.replace(/ \S+$/, ''));
    expect(series.length).toBe(new Set(series).size);
    expect(metric('actor_dispatcher_turns_total', { actor_thread: '1' })).toBeGreaterThan(0);
  });

  it('give a subscriber each message once, also when a thread joins a series', async () => {
    const { system, spawn } = await withTestKit();
    let total = 0;
    const add = ({ metrics }) =>
      metrics.forEach((it) => it.name === 'actor_messages_processed_total' && (total += it.value));
    const subscription = subscribe({ interval: 100 }, add);
    onTestFinished(() => subscription.cancel());
    await system.spawn(() => new Front()).ask(ping);
    await eventually(() => expect(total).toBe(1));
    await (await spawn()).ask(ping);
    await eventually(() => expect(total).toBeGreaterThan(1));
    expect(total).toBe(2);
  });

  it("keep a thread's share of a series that goes on here, also if nobody has read it so far", async () => {
    const { system, spawn, metric } = await withTestKit({ metrics: { seriesRetention: 0 } });
    const refs = [system.spawn(() => new Front()), await spawn()];
    await Promise.all(refs.map((ref) => ref.ask(ping)));
    await system.stop(refs[1]);
    await new Promise((resolve) => setTimeout(resolve, 1500));
    expect(metric('actor_messages_processed_total')).toBe(2);
  });

  it('stay exact when a thread runs out of memory', async () => {
    const { spawn, metric } = await withTestKit({}, { resourceLimits: { maxOldGenerationSizeMb: 150 } });
    const ref = await spawn();
    await ref.ask(newBack);
    await failure(ref.ask(doing(() => JSON.parse('{'))));
    await ref.ask(newBack);
    for (let sent = 0; sent < 97; sent++) await ref.ask(ping);
    const fill = ({ state }) => {
      for (state.kept = []; ;) state.kept.push(new Array(100_000).fill(0.5));
    };
    expect((await failure(ref.ask(doing(fill), { timeout: 50_000 }))).cause.code).toBe('ERR_WORKER_OUT_OF_MEMORY');
    const figures = () =>
      ['messages_processed_total', 'errors_total', 'running', 'thread_restarts_total'].map((it) =>
        metric(`actor_${it}`),
      );
    expect(figures()).toEqual([100, 2, 1, 1]);
    await ref.ask(ping, { timeout: 50_000 });
    expect([...figures(), metric('actor_restarts_total')]).toEqual([101, 2, 1, 1, 2]);
  });

  it("reach a meterProvider's counters", async () => {
    const reader = new (class extends MetricReader {
      async onForceFlush() {}
      async onShutdown() {}
    })();
    const { spawn, telemetry } = await withTestKit({ meterProvider: new MeterProvider({ readers: [reader] }) });
    await (await spawn()).ask(ping);
    const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
    expect(metrics.find((it) => it.descriptor.name === 'actor_messages_processed_total').dataPoints).toMatchObject([
      { value: 1 },
    ]);
    expect(telemetry.logs[0].msg).toContain('gets no histograms from worker threads');
  });

  it('leave out a custom metric that is of another kind on a thread, and say so', async () => {
    const { system, spawn, metric, telemetry } = await withTestKit();
    metricsFor(system).createGaugeDouble('clash').set(1);
    await (await spawn()).ask(doing(({ metrics }) => (metrics.createRecorder('clash').record(5), true)));
    await eventually(() => expect(telemetry.logs[0].msg).toContain('It is a gauge already'));
    expect(metric('clash')).toBe(1);
  });
});

describe('while a thread is blocked', () => {
  it('a scrape has its totals and its filling mailbox, and the console names the actor', async () => {
    const { spawn, scrape, api } = await withRealTelemetry(
      { console: { enabled: true, port: 0 } },
      { thresholds: { processingTime: 200 } },
    );
    const ref = await spawn({ name: 'front' });
    await ref.ask(ping);
    const release = await block(ref);
    for (let sent = 0; sent < 7; sent++) ref.tell(ping);
    const text = await scrape();
    expect(text).toMatch(/^actor_messages_processed_total\{.*"Do".*\} 1$/m);
    expect(text).toMatch(/^actor_mailbox_size\{.*\} 7$/m);
    await eventually(async () => {
      const { findings, threads } = await api('overview');
      expect(findings[0]).toMatchObject({ title: 'A thread is blocked', actor: { path: '/user/front' } });
      expect(threads).toMatchObject([{ system: 'app', thread: 0, restarts: 0 }]);
      expect(threads[0].busy).toBeGreaterThan(0.9);
    });
    expect(await scrape()).toMatch(/^actor_thread_unresponsive_seconds\{.*\} (?!0$)/m);
    release();
    await eventually(async () => expect(await scrape()).toMatch(/^actor_mailbox_size\{.*\} 0$/m));
    expect(await scrape()).not.toContain('actor_event_loop_blocked_seconds_total{actor_system');
  });
});

it("shows a thread's actors, failures and traces in the console", async () => {
  const { spawn, api } = await withRealTelemetry(
    { console: { enabled: true, port: 0 } },
    { thresholds: { processingTime: 100 } },
  );
  const back = await (await spawn({ name: 'front' })).ask(newBack);
  await failure(back.ask(doing(() => Promise.reject(new RangeError('too large')))));
  const stuck = back.ask(doing(({ sleep }) => sleep(2500, true), { type: 'Nap' }));
  await eventually(async () =>
    expect((await api('overview')).findings.map(({ title }) => title)).toContain('A handler is stuck'),
  );
  const tree = await api('tree?system=app&open=0x10&path=/user/front/back');
  expect([tree.total, tree.branches[0].rows]).toMatchObject([2, [{ path: '/user/front', children: 1 }]]);
  expect((await api('search?system=app&q=Back')).rows).toMatchObject([
    { path: '/user/front/back', handling: { type: 'Nap' } },
  ]);
  const detail = await api('actor?system=app&path=/user/front/back');
  expect(detail).toMatchObject({ restarts: 1, set: { name: '/user/Front/Back', figures: { errors: 1, messages: 1 } } });
  expect(detail.decisions.map(({ setting }) => setting)).toContain('metrics.group');
  expect((await api('ranking?system=app')).map(({ path }) => path).toSorted()).toEqual([
    '/user/front',
    '/user/front/back',
  ]);
  const { detail: text, traceId } = (await api('overview')).findings.find(
    ({ title }) => title === 'Handlers have failed',
  );
  expect(text).toContain('/user/front/back failed with RangeError “too large” on Do');
  expect((await api(`trace?id=${traceId}`)).failed).toBe(true);
  await stuck;
});

function ownWorker() {
  const file = new URL('own-worker.ts', import.meta.url).href;
  const worker = new Worker(
    `import(${JSON.stringify(tsxFor(file)[0])}).then((tsx) => (tsx.register(), import(${JSON.stringify(file)})))`,
    { eval: true },
  );
  onTestFinished(() => worker.terminate());
  return worker;
}

it("takes in a worker of the application's own, and keeps its totals when that is terminated", async () => {
  const { metric, exported, telemetry } = await started();
  const worker = ownWorker();
  for (let sent = 0; sent < 3; sent++) await once((worker.postMessage(ping), worker), 'message');
  const scrape = await (await fetch(telemetry.metricsUrl)).text();
  expect(scrape).toMatch(/^actor_messages_processed_total\{actor_system="own".*\} 3$/m);
  expect(scrape).toMatch(/^actor_running\{actor_system="own".*\} 1$/m);
  expect(forest(await exported()).filter((it) => it === '  actor.receive: Front.Do')).toHaveLength(3);
  await worker.terminate();
  await vi.waitFor(() => expect(metric('actor_running', { actor_system: 'own' })).toBeUndefined());
  expect(metric('actor_messages_processed_total', { actor_system: 'own' })).toBe(3);
});

it.each([
  ['after', 1],
  ['before', undefined],
])('goes on with a worker that began %s the telemetry, and was blocked for long', async (when, runningMeanwhile) => {
  const early = when === 'before' ? ownWorker() : undefined;
  if (early !== undefined) await once(early, 'online');
  const { metric } = await started();
  const worker = early ?? ownWorker();
  const ask = (message) => once((worker.postMessage(message), worker), 'message');
  const read = (name) => metric(name, { actor_system: 'own' });
  await ask(ping);
  await eventually(() => expect(read('actor_running')).toBe(1));
  const release = await block({ ask, tell: ask });
  const before = read('actor_messages_processed_total');
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 400_000);
  sweepSilentWorkers();
  clock.mockRestore();
  expect(read('actor_running')).toBe(runningMeanwhile);
  release();
  await eventually(() =>
    expect([read('actor_running'), read('actor_messages_processed_total')]).toEqual([1, before + 1]),
  );
  await worker.terminate();
});

it('gives a series once, if a thread announces it while a collection is under way', async () => {
  const { system, metric } = await withTestKit();
  const labels = (shop) => ({ actor_system: 'app', shop });
  metricsFor(system)
    .createCounter('orders', { tags: { shop: 'late' } })
    .increment(100);
  const collection = registry.collect('all');
  const definition = [...collection.families.keys()].find(({ name }) => name === 'orders');
  const thread = { contributions: new Map() };
  onTestFinished(() => threadSeries.ended(thread));
  const announce = (id, shop) =>
    threadSeries.apply(thread, {
      added: [{ id, definition, labels: labels(shop), bounds: [] }],
      values: [[id, 1, 1]],
      exemplars: [],
      removed: [],
    });
  announce(1, 'early');
  const steps = threadSeries.addTo(collection, { wants: () => true, complete: true });
  for (let left = collection.families.size; left > 0; left--) steps.next();
  announce(2, 'late');
  Array.from(steps);
  expect(collection.families.get(definition).map(({ value }) => value)).toEqual([100, 1]);
  expect(metric('orders', labels('late'))).toBe(101);
});
