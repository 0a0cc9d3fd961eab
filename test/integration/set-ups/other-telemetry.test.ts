/** The packed package beside other tracers, exporters and loggers. Whatever they send goes to a server on loopback. */
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { nodeBinary } from '../../../bench/node-binary.js';
import { codeBlocks } from '../../support/docs.js';
import { ancestry, otlpReceiver } from '../../support/otlp-receiver.js';
import { install, pack, RECIPES } from '../../support/packed.js';
import { postgres } from '../../support/postgres.js';
import { eventually, folderWith, freePort, jsonLines, listening, run, start } from '../../support/processes.js';

const MAJORS = ['20', '22', '24', '26'];
const [packing, cwd] = [1, 2].map(() => folderWith({}, afterAll));
const FREE_PORTS = {
  ACTORSCOPE_PROMETHEUS__PORT: '0',
  ACTORSCOPE_CONSOLE__ENABLED: 'on',
  ACTORSCOPE_CONSOLE__PORT: '0',
};
const node = (major, args, env) => run(nodeBinary(major), args, { cwd, env: { ...FREE_PORTS, ...env } });
const ourWarnings = (stderr) => stderr.split('\n').filter((line) => line.startsWith('actorscope:'));
/** The arguments of the docs' command that has `text`, up to the application. */
const documented = (text) =>
  codeBlocks('sh', [RECIPES])
    .find(({ code }) => code.includes(text))
    .code.split(' ')
    .slice(1, -1);

beforeAll(async () => {
  const sentry = ['@sentry/node@11', 'sentry-10@npm:@sentry/node@10'];
  const otel = ['api@1.9.1', 'auto-instrumentations-node@0.81', 'exporter-zipkin@2'].map(
    (it) => `@opentelemetry/${it}`,
  );
  const apis = ['1.8.0', '1.9.0', '1.10.0'].map((version) => `api-${version}@npm:@opentelemetry/api@${version}`);
  const others = ['dd-trace@5', 'winston@3', 'prom-client@15', 'pg@8', '@grpc/grpc-js@1'];
  await install(cwd, [await pack(packing), ...sentry, ...otel, ...apis, ...others]);
  writeFileSync(join(cwd, 'libraries.conf'), codeBlocks('hocon', [RECIPES])[0].code);
});

/** Stands for Sentry's server or Datadog's agent. */
async function mock() {
  const bodies = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    bodies.push(request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body);
    response.end('{}');
  });
  return { host: `127.0.0.1:${await listening(server)}`, received: () => bodies.join() };
}

function expectAllOfOurs({ status, stdout, stderr }) {
  expect([status, ourWarnings(stderr), stderr.includes('MaxListeners')]).toEqual([0, [], false]);
  const { tokens, metrics, traces } = jsonLines(stdout).at(-1);
  expect(tokens).toEqual(['job-42', expect.stringMatching(/^[\da-f]{32}$/)]);
  expect(metrics).toMatch(/^actor_messages_processed_total\{.*\} 2$/m);
  expect(traces).toContain('actor.ask: Desk.string');
}

describe('Sentry', () => {
  it.each(MAJORS)('gets our spans by the recipe, and we have metrics and the console, on Node %s', async (major) => {
    const { host, received } = await mock();
    const env = { SENTRY_DSN: `http://key@${host}/1` };
    expectAllOfOurs(await node(major, ['drive.mjs', './with-sentry.mjs', '@sentry/node'], env));
    expect(received()).toContain('actor.receive: Desk.string');
  });

  async function users(...args) {
    const { stdout, stderr } = await node('24', ['sentry-users.mjs', ...args], {
      SENTRY_DSN: `http://key@${(await mock()).host}/1`,
    });
    return [jsonLines(stdout).at(-1), ourWarnings(stderr)];
  }
  const APART = { ann: 'ann', bob: 'bob', cy: 'cy' };
  const ORDERS = [
    'sentry instrument',
    'instrument sentry',
    'sentry telemetry instrument',
    'telemetry instrument sentry',
  ];

  it.each(['@sentry/node', 'sentry-10'].flatMap((library) => ORDERS.map((order) => [library, order])))(
    'gives each error its own user with %s, started as: %s',
    async (library, order) => expect(await users(library, ...order.split(' '))).toEqual([APART, []]),
  );

  it.each(['plain-sentry instrument', 'instrument plain-sentry'])(
    'gets one hint when started as: %s',
    async (order) => {
      expect(await users('@sentry/node', ...order.split(' '))).toEqual([
        { ann: null, bob: null, cy: null },
        [expect.stringMatching(/Sentry's scope.*asyncContext: 'sender'/)],
      ]);
    },
  );

  it('gets one warning if it is the tracer and samples nothing', async () => {
    expect(await users('sentry-10', 'telemetry', 'instrument', 'errors-only-sentry')).toEqual([
      APART,
      [expect.stringContaining('Give it a tracesSampleRate')],
    ]);
  });

  it('has its users, and no hint, once that is followed', async () => {
    expect(await users('@sentry/node', 'plain-sentry', 'instrument-sender')).toEqual([APART, []]);
  });
});

describe('dd-trace', () => {
  const OFF = [
    'INSTRUMENTATION_TELEMETRY',
    'REMOTE_CONFIGURATION',
    'CRASHTRACKING',
    'FEATURE_FLAGS',
    'RUNTIME_METRICS',
    'PROFILING',
  ];
  const agentAt = (host) => ({
    DD_TRACE_AGENT_URL: `http://${host}`,
    DD_TRACE_STARTUP_LOGS: 'false',
    ...Object.fromEntries(OFF.map((part) => [`DD_${part}_ENABLED`, 'false'])),
  });

  it.each(MAJORS)('gets our spans by the recipe, and a token ends with its flow, on Node %s', async (major) => {
    const { host, received } = await mock();
    expectAllOfOurs(await node(major, ['drive.mjs', './with-datadog.mjs'], agentAt(host)));
    expect(received()).toContain('actor.receive: Desk.string');
  });

  it('gets no span of ours for its uploads, nor does Sentry', async () => {
    const { host, received } = await mock();
    const { stdout } = await node('24', ['uploads.mjs'], { ...agentAt(host), SENTRY_DSN: `http://key@${host}/1` });
    expect(jsonLines(stdout).at(-1)).toEqual({ names: ['ours'] });
    expect(['theirs', 'failed'].filter((text) => received().includes(text))).toHaveLength(2);
  });

  it.each([
    ['none', 'no span\n', [expect.stringMatching(/Datadog's scope.*asyncContext: 'sender'/)]],
    ['sender', 'its span\n', []],
  ])('without its bridge, and with the asyncContext %s', async (asyncContext, seen, hints) => {
    const { stdout, stderr } = await node('24', ['datadog-scope.mjs', asyncContext], agentAt((await mock()).host));
    expect([stdout, ourWarnings(stderr)]).toEqual([seen, hints]);
  });
});

it.each(['20', '24'])("gives a preloaded SDK a plain application's spans and metrics, on Node %s", async (major) => {
  const receiver = await otlpReceiver();
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_METRIC_EXPORT_INTERVAL: '500',
    OTEL_METRIC_EXPORT_TIMEOUT: '500',
    OTEL_BSP_SCHEDULE_DELAY: '100',
    OTEL_LOGS_EXPORTER: 'none',
    // The other detectors would ask the metadata services of clouds.
    OTEL_NODE_RESOURCE_DETECTORS: 'env',
  };
  start(nodeBinary(major), [...documented('auto-instrumentations'), 'plain.mjs'], { cwd, env });
  await eventually(() => {
    expect(receiver.spans.map(({ name }) => name)).toContain('actor.receive: Desk.string');
    const counts = receiver.metrics.findLast(({ name }) => name === 'actor_messages_processed_total');
    expect(counts.sum.dataPoints.map(({ asDouble }) => asDouble)).toEqual([1]);
  });
});

it.each([
  ['1.9.0', 'before', { metrics: true, spans: true }, []],
  ['1.10.0', 'before', { metrics: true, spans: true }, []],
  ['1.8.0', 'before', { metrics: true, spans: false }, [expect.stringContaining('api 1.8.0, which is older than 1.9')]],
  ['1.9.0', 'after', { metrics: false, spans: false }, [expect.stringContaining('Start that SDK before actorscope')]],
])('works or warns beside an SDK with API %s that starts %s us', async (version, when, got, warnings) => {
  const { stdout, stderr } = await node('24', ['api-versions.mjs', `api-${version}`, when]);
  expect([jsonLines(stdout), ourWarnings(stderr)]).toEqual([[{ user: 'ann', ...got }], warnings]);
});

describe('further instrumentations', () => {
  async function spansOf(major, flags, options) {
    const [database, { spans, url }] = [await postgres(), await otlpReceiver()];
    const env = { ACTORSCOPE_CONFIG: 'libraries.conf', OTEL_EXPORTER_OTLP_ENDPOINT: url };
    const { stdout, stderr } = await node(
      major,
      [...flags, 'libraries.mjs', database.url, JSON.stringify(options)],
      env,
    );
    expect(stdout).toBe('counted\n');
    const inHandler = spans.map((span) => ancestry(spans, span).slice(2).join(' > ')).filter(Boolean);
    return { stderr, inHandler: inHandler.sort(), service: spans.at(-1).resource['service.name'] };
  }
  const inHandler = ['grpc.Shop/Echo', 'grpc.Shop/Echo > grpc.Shop/Echo', 'pg.query:SELECT postgres'];

  it.each(MAJORS)('patch pg and gRPC in an ES module under actorscope/register, on Node %s', async (major) => {
    expect(await spansOf(major, documented('actorscope/register'), {})).toMatchObject({ stderr: '', inHandler });
  });

  it('go on when the application starts telemetry anew with options', async () => {
    const spans = await spansOf('24', documented('actorscope/register'), { serviceName: 'shop' });
    expect(spans).toEqual({ stderr: '', inHandler, service: 'shop' });
  });

  it('get one warning without the preload', async () => {
    expect((await spansOf('24', [], {})).stderr).toMatch(
      /^actorscope: .*before their instrumentation.*: pg, pg-pool, @grpc\/grpc-js\. .*\n$/,
    );
  });
});

it.each([
  ['cluster', '2\n', []],
  ['child', '0\n', [expect.stringContaining('is taken')]],
])('goes on under actorscope/register when it forks a %s', async (kind, series, warnings) => {
  const env = { ACTORSCOPE_PROMETHEUS__PORT: String(await freePort()) };
  const { stdout, stderr } = await node('24', ['--import', 'actorscope/register', 'forks.mjs', kind], env);
  expect([stdout, ourWarnings(stderr)]).toEqual([series, warnings]);
});

it('says that a restart under actorscope/register ends the meters that were fetched before', async () => {
  const program = `(await import('@opentelemetry/api')).metrics.getMeter('shop');
    await (await import('actorscope/node')).startTelemetry({ serviceName: 'shop' });`;
  const { stderr } = await node('24', ['--import', 'actorscope/register', '--input-type=module', '-e', program]);
  expect(ourWarnings(stderr)).toEqual([expect.stringContaining('put those options into the settings file')]);
});

it('writes through winston by the recipe', async () => {
  const { stdout, stderr } = await node('24', ['drive.mjs', './with-winston.mjs']);
  expect([jsonLines(stdout)[0], stderr]).toEqual([{ level: 'info', message: 'handled', trace_token: 'job-42' }, '']);
});

it("is in prom-client's scrape by the recipe", async () => {
  const { stdout } = await node('24', ['drive.mjs', './with-prom-client.mjs']);
  expect(jsonLines(stdout)[0].metrics).toMatch(/^actor_messages_processed_total\{.*\} 2$/m);
});
