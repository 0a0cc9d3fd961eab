/** What people configure in Phobos, Cinnamon and Kamon, moved to our keys by the table in docs/configuration.md. */
import { createServer } from 'node:http';
import { Readable, Writable } from 'node:stream';
import { explain, loggerFor, span } from 'actorscope';
import { instrumentedPipeline } from 'actorscope/streams';
import { describe, expect, it } from 'vitest';
import { actor, echo, obey, observedSystem } from '../support/actors.js';
import { eventually, listening } from '../support/processes.js';
import { fileWith } from '../support/settings.js';
import { started } from '../support/started.js';

const PATHS = ['depot', 'depot/van', 'depot/van/driver', 'picker-1', 'picker-spare'];

/** A small tree of actors under these settings, each of which has had one message. */
async function warehouse(hocon, options = {}, telemetry = {}) {
  const made = observedSystem({ configFile: fileWith('a.conf', hocon), ...options }, { dispatchers: { io: {} } });
  const { system, clock, spans, scrape } = made;
  const parentOf = (className, child, name) =>
    actor(className, obey, { create: (context) => context.spawn(child, { name }) });
  const depot = system.spawn(parentOf('Depot', parentOf('Van', actor('Driver'), 'driver'), 'van'), {
    name: 'depot',
    telemetry,
  });
  for (const name of PATHS.slice(3)) system.spawn(actor('Picker'), { name, dispatcher: 'io' });
  for (const type of PATHS) system.find(`/user/${type}`).tell({ type });
  await clock.advance();
  const lineOf = (path) =>
    scrape().match(new RegExp(`^actor_messages_processed_total.*actor_message_type="${path}".*`, 'm'))?.[0];
  return {
    ...made,
    depot,
    depotSpan: spans().find(({ attributes }) => attributes['actor.path'] === '/user/depot'),
    traced: PATHS.filter((path) => spans().some(({ attributes }) => attributes['actor.message.type'] === path)),
    measured: PATHS.filter(lineOf),
    labels: (name) => PATHS.map((path) => new RegExp(`${name}="(.*?)"`).exec(lineOf(path))?.[1]),
    /** The names of the spans that come of running `work` in the depot. */
    async spansOf(work) {
      const before = spans().length;
      depot.tell(work);
      await clock.advance(100);
      return spans()
        .slice(before)
        .map(({ name }) => name.replace(/:.*/, ''));
    },
  };
}

/** Real telemetry under these settings, and a way to make a request that this process both sends and serves. */
async function service(hocon) {
  const configFile = fileWith('a.conf', hocon);
  const made = await started({ configFile, sampler: undefined }, { configFile });
  const received = [];
  const port = await listening(createServer((request, response) => (received.push(request.headers), response.end())));
  const call = async (path, headers) => (await fetch(`http://127.0.0.1:${port}${path}`, { headers })).text();
  const spansOnce = (count) =>
    eventually(async () => (expect(await made.exported()).toHaveLength(count), made.receiver.spans));
  return { ...made, received, call, spansOnce };
}

describe('from Phobos', () => {
  it('message filters, by class and by predicate', async () => {
    const messages = { includes: [String, Number, (message) => message.urgent], excludes: [Number] };
    const { depot, clock, spans } = await warehouse('', { tracing: { messages } });
    for (const message of ['text', 7, { type: 'Rush', urgent: true }]) depot.tell(message);
    await clock.advance();
    expect(spans().map(({ attributes }) => attributes['actor.message.type'])).toEqual(['string', 'Rush']);
  });

  it('all user actors, and all system actors', async () => {
    const { system, traced, measured } = await warehouse(
      'tracing.actors.includes += "/system/**", metrics.actors.includes = ["/system/**"]',
    );
    const enabled = explain(system, '/system/reminders').decisions.filter(({ setting }) =>
      setting.endsWith('.enabled'),
    );
    expect([traced, measured, enabled.map(({ value }) => value)]).toEqual([PATHS, [], [true, true]]);
  });

  it.each([
    ['on', true],
    ['off', false],
  ])('lifecycle, logs, mailbox depth and the event stream, all %s', async (word, on) => {
    const { spansOf, spans, metric } = await warehouse(
      `tracing { lifecycle = ${word}, append-logs = ${word} }, metrics { mailbox-size = ${word}, event-stream = ${word} }`,
    );
    const names = await spansOf(
      (context) => (context.spawn(actor('Temp')), loggerFor(context).info('hello'), context.unhandled()),
    );
    expect([
      names.includes('actor.start'),
      JSON.stringify(spans().map(({ events }) => events)).includes('hello'),
      metric('actor_mailbox_size') !== undefined,
      metric('actor_messages_unhandled_total') === 1,
    ]).toEqual([on, on, on, on]);
  });

  it('a deployment, by its path below /user, with its descendants', async () => {
    const { traced, measured, metric } = await warehouse(`
      tracing.actors.includes = [], metrics.actors.includes = []
      actors { /depot { propagate-to-children = on, tracing.enabled = on, metrics { enabled = on, mailbox-size = off } } }`);
    expect([traced, measured, metric('actor_mailbox_size')]).toEqual([PATHS.slice(0, 3), PATHS.slice(0, 3), undefined]);
  });

  it('the default deployment', async () => {
    const { traced, measured } = await warehouse(
      'actors { "**" { tracing.enabled = off }, /depot/van { tracing.enabled = on } }',
    );
    expect([traced, measured]).toEqual([['depot/van'], PATHS]);
  });

  it.each([
    ['metrics', PATHS, PATHS.slice(1)],
    ['tracing', PATHS.slice(1), PATHS],
  ])('Props with no %s', async (signal, traced, measured) => {
    expect(await warehouse('', {}, { [signal]: { enabled: false } })).toMatchObject({ traced, measured });
  });

  it('global tags for metrics', async () => {
    const { telemetry, system } = await service('metric-tags.site = north');
    system.spawn(actor('Depot'));
    expect(await (await fetch(telemetry.metricsUrl)).text()).toMatch(/^actor_running\{.*site="north"/m);
  });
});

describe('from Cinnamon', () => {
  it.each([
    ['["org.acme.Picker", "/user/depot/**"]', PATHS.slice(1), []],
    ['["/user/depot/*"]', ['depot/van'], [/write "\/user\/depot\/\*\*"/]],
    ['["org.acme.stock.*"]', [], [/no package.*class:/]],
    [
      '["/user/**"], excludes = ["akka.stream.*", "org.acme.Van"]',
      PATHS.filter((it) => it !== 'depot/van'),
      [/no package/],
    ],
  ])('traceable actors, reported by class: %s', async (selection, paths, warnings) => {
    const { traced, messages, labels } = await warehouse(`tracing.actors { includes = ${selection} }`);
    expect([traced, messages()]).toEqual([paths, warnings.map((it) => expect.stringMatching(it))]);
    expect(labels('actor_group').slice(3)).toEqual(['/user/Picker', '/user/Picker']);
  });

  it.each([
    ['', false],
    ['tracing.system-messages = on', true],
  ])('system messages: %s', async (hocon, traced) => {
    const { spansOf } = await warehouse(hocon);
    expect((await spansOf((context) => context.stop(context.child('van')))).includes('actor.system-message')).toBe(
      traced,
    );
  });

  it.each([
    ['', 1, false],
    ['scheduler.connect-traces = off', 2, false],
    ['scheduler.build-spans = on', 1, true],
    ['auto-trace = on', 1, true],
  ])('a timer: %s', async (hocon, traces, hasSpan) => {
    const { spansOf, spans } = await warehouse(`tracing { ${hocon} }`);
    const names = await spansOf((context) => context.scheduleOnce(10, 'later'));
    const ids = spans()
      .slice(-names.length)
      .map((it) => it.traceId);
    expect([new Set(ids).size, names.includes('actor.timer')]).toEqual([traces, hasSpan]);
  });

  it('traceable streams, by name and in code', async () => {
    const { exported } = await service('sampler.type = always, streams."import.*".traceable = on');
    for (const [name, options] of [['import.stock'], ['export'], ['audit', { traceable: true }]])
      await instrumentedPipeline(
        { name, ...options },
        Readable.from(['x']),
        new Writable({ write: (_, __, done) => done() }),
      );
    expect(new Set((await exported()).map(({ name }) => name.replace(/^stream.operator: |\.[^.]*$/g, '')))).toEqual(
      new Set(['import.stock', 'audit']),
    );
  });

  it('every HTTP host and path, with tags and an operation', async () => {
    const { call, spansOnce, metric, messages } = await service(`http {
      client { hosts.includes = ["*:*"], paths.includes = ["*"], metrics = on }
      server = \${http.client} { operation = request, tags { component = front, span.type = web } }
    }`);
    await call('/stock/7');
    expect((await spansOnce(2)).find(({ kind }) => kind === 2)).toMatchObject({
      name: 'request: GET',
      attributes: { component: 'front', 'span.type': 'web' },
    });
    expect(['client', 'server'].map((side) => metric(`http_${side}_request_duration_seconds_count`))).toEqual([1, 1]);
    expect(messages()).toEqual([]);
  });

  it.each([
    ['sampler { type = rate-limiting, traces-per-second = 3 }', 3],
    ['sampler { type = probabilistic, probability = 1 }', 40],
    ['sampler.type = always', 40],
    ['sampler.type = never', 0],
  ])("the tracer's name, tags and %s", async (sampler, count) => {
    const { exported } = await service(`service-name = stock, tags.stage = test, ${sampler}`);
    for (let n = 0; n < 40; n++) span('work', () => {});
    expect(await exported()).toMatchObject(
      Array(count).fill({ resource: { 'service.name': 'stock' }, attributes: { stage: 'test' } }),
    );
  });

  it('a further format for propagation', async () => {
    const { call, received } = await service('propagation += b3-multi');
    await call('/');
    expect(Object.keys(received[0])).toEqual(expect.arrayContaining(['traceparent', 'x-b3-traceid']));
  });

  it.each([
    ['include-resource = off', 'actor.receive'],
    ['spans.receive.operation = handle', 'handle: Depot.depot'],
  ])('span names: %s', async (hocon, name) => {
    expect((await warehouse(`tracing { ${hocon} }`)).depotSpan.name).toBe(name);
  });

  it.each([
    ['', undefined, undefined],
    ['tracing.message-format = string', undefined, expect.stringContaining('depot')],
    ['', ({ type }) => type.toUpperCase(), 'DEPOT'],
  ])('the text of a message in its span (%#)', async (hocon, messageFormat, text) => {
    const { attributes } = (await warehouse(hocon, { tracing: { messageFormat } })).depotSpan;
    expect([attributes['actor.message.type'], attributes['actor.message']]).toEqual(['depot', text]);
  });

  it.each([
    ['on', true, true],
    ['when-debug', false, true],
    ['off', false, false],
  ])('a debug header, and auto-trace %s', async (autoTrace, usually, inDebug) => {
    const configFile = fileWith(
      'a.conf',
      `http { debug-header = Force-Trace, client.enabled = off }, tracing { auto-trace = ${autoTrace}, actors.includes = [] }`,
    );
    const { system, exported } = await started(
      { configFile, sampler: { type: 'probabilistic', probability: 0 } },
      { configFile },
    );
    const ref = system.spawn(actor('Quiet', echo));
    const port = await listening(
      createServer(async ({ url }, response) => response.end(await ref.ask({ type: url }).then(String))),
    );
    const traceparent = `00-${'1'.repeat(32)}-${'2'.repeat(16)}-01`;
    for (const [path, headers] of [
      ['/usual', { traceparent }],
      ['/debug', { 'Force-Trace': 'case-9' }],
      ['/unsampled'],
    ])
      await (await fetch(`http://127.0.0.1:${port}${path}`, { headers })).text();
    await eventually(async () => expect((await exported()).filter(({ kind }) => kind === 2)).toHaveLength(2));
    const names = (await exported()).map(({ name }) => name);
    expect(['/usual', '/debug'].map((type) => names.includes(`actor.receive: Quiet.${type}`))).toEqual([
      usually,
      inDebug,
    ]);
    expect(JSON.stringify(await exported())).toContain('case-9');
  });
});

describe('from Kamon', () => {
  it('filters for tracked actors, dispatchers and routers', async () => {
    const { labels, metric, system } = await warehouse(`metrics {
      track { includes = ["app/user/depot", "app/user/picker-*"], excludes = ["app/system/**", "app/user/picker-spare"] }
      dispatchers.includes = ["app/akka.actor.default-dispatcher"]
      routers.includes = ["app/user/packers"]
    }`);
    expect(labels('actor_path').map(Boolean)).toEqual([true, false, false, true, false]);
    expect(['default', 'io'].map((name) => metric('actor_dispatcher_queue_size', { actor_dispatcher: name }))).toEqual([
      0,
      undefined,
    ]);
    for (const name of ['packers', 'others']) system.spawnRouter(actor('Packer'), { name, size: 1 }).tell('x');
    expect(metric('actor_router_routing_duration_seconds_count')).toBe(1);
  });

  it('the doomsday wildcard', async () => {
    const { labels } = await warehouse('metrics { track.includes = ["**"], doomsday-wildcard = on }');
    expect(labels('actor_path')).toEqual(PATHS.map((path) => `/user/${path}`));
  });

  it('a named group, beside the automatic ones', async () => {
    const { labels } = await warehouse(
      'metrics { groups.pickers.includes = ["app/user/picker-*"], auto-grouping.excludes = ["*/user/depot/*/**"] }',
    );
    expect(labels('actor_group')).toEqual(['/user/Depot', '/user/Depot/Van', '_other', 'pickers', 'pickers']);
  });
});
