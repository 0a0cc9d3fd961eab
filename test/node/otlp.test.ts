/** What a collector, and whatever stands in front of it, may ask of an exporter. */
import { createServer } from 'node:http';
import { metrics } from '@opentelemetry/api';
import { metricsFor, span } from 'actorscope';
import { describe, expect, it, vi } from 'vitest';
import { otlpReceiver } from '../support/otlp-receiver.js';
import { freePort, listening, runScript } from '../support/processes.js';
import { started } from '../support/started.js';

const DELTA = 1;
const CUMULATIVE = 2;
const padded = (name, size) => span(name, () => {}, { attributes: { padding: 'x'.repeat(size) } });
const patient = { shutdownTimeout: '50s' };

describe('size', () => {
  it('keeps each request under 1 MiB', async () => {
    const { receiver, exported } = await started(patient);
    for (let n = 0; n < 300; n++) padded(`s${n % 10}`, 10_000);
    expect((await exported()).length).toBe(300);
    expect(receiver.requests.map(({ bytes }) => bytes.length < 2 ** 20)).toEqual([true, true, true, true]);
  });

  it('splits after a 413, loses only what can never pass, and remembers the size', async () => {
    const { receiver, exported, metric } = await started(patient);
    receiver.maxBytes = 100_000;
    for (let n = 0; n < 60; n++) padded('span', n === 20 ? 150_000 : 5000);
    expect([(await exported()).length, metric('actorscope_spans_dropped_total')]).toEqual([59, 1]);
    receiver.requests.length = 0;
    for (let n = 0; n < 60; n++) padded('span', 5000);
    expect([(await exported()).length, receiver.requests.filter(({ bytes }) => bytes.length > 100_000).length]).toEqual(
      [119, 0],
    );
  });

  it('splits metrics too, with each point once', async () => {
    const { system, telemetry, receiver } = await started({ ...patient, otlp: { metrics: { enabled: true } } });
    receiver.maxBytes = 50_000;
    for (let n = 0; n < 1000; n++) metricsFor(system).createRate('sold', { tags: { n } }).mark();
    await telemetry.flush();
    expect(
      receiver.metrics.filter(({ name }) => name === 'sold_total').flatMap(({ sum }) => sum.dataPoints),
    ).toHaveLength(1000);
  });

  it('gives up on a collector that finds everything too large', async () => {
    const { receiver, exported, metric } = await started(patient);
    receiver.maxBytes = 0;
    for (let n = 0; n < 500; n++) padded('span', 1);
    await exported();
    expect([receiver.requests.length, metric('actorscope_spans_dropped_total')]).toEqual([32, 500]);
  });
});

describe('redirects', () => {
  const key = { otlp: { headers: { 'x-key': 'secret' } } };

  it.each([[307], [308]])('follows a %d, with the headers on the same server only', async (status) => {
    const other = await otlpReceiver();
    const { receiver, telemetry } = await started(key);
    receiver.answer = (response) =>
      response.writeHead(status, { location: receiver.requests.length === 1 ? '/moved' : `${other.url}/there` }).end();
    span('own', () => {});
    await telemetry.flush();
    expect([...receiver.requests, ...other.requests].map(({ url, headers }) => [url, headers['x-key']])).toEqual([
      ['/v1/traces', 'secret'],
      ['/moved', 'secret'],
      ['/there', undefined],
    ]);
    expect(other.spans).toHaveLength(1);
  });

  it.each([
    [307, 6, 'more than 5 times'],
    [301, 1, 'It points to /moved'],
  ])('counts the loss if %d leads nowhere', async (status, requests, text) => {
    const { receiver, exported, metric, logs } = await started();
    receiver.answer = (response) => response.writeHead(status, { location: '/moved' }).end();
    span('own', () => {});
    await exported();
    expect([receiver.requests.length, metric('actorscope_spans_dropped_total'), logs[0].err]).toEqual([
      requests,
      1,
      expect.stringContaining(text),
    ]);
  });
});

describe("the collector's words", () => {
  it.each([
    ['application/json', '{"code":3,"message":"no tenant"}'],
    ['application/x-protobuf', Buffer.from([0x08, 3, 0x12, 9, ...Buffer.from('no tenant')])],
    ['text/plain', 'no\n\u001btenant\n'],
  ])('are logged from a refusal in %s', async (type, body) => {
    const { receiver, exported, logs } = await started();
    receiver.answer = (response) => response.writeHead(400, { 'content-type': type }).end(body);
    span('own', () => {});
    await exported();
    expect(logs[0].err).toBe('The collector answered with HTTP 400. no tenant');
  });

  it('are logged from a success with a warning, which loses nothing', async () => {
    const { receiver, exported, logs, metric } = await started({ otlp: { metrics: { enabled: true } } });
    receiver.answer = (response) => response.end('{"partialSuccess":{"errorMessage":"near the quota"}}');
    span('own', () => {});
    await exported();
    expect([logs.map(({ err }) => err), metric('actorscope_exports_failed_total')]).toEqual([
      ['near the quota', 'near the quota'],
      undefined,
    ]);
  });
});

it("uses the environment's proxy where Node.js does, and otherwise says that it does not", async () => {
  const proxied = [];
  const proxy = await listening(
    createServer((request, response) => (proxied.push(request.url), request.resume(), response.end())),
  );
  const endpoint = `http://127.0.0.1:${await freePort()}`;
  const url = `http://127.0.0.1:${proxy}`;
  const env = {
    ACTORSCOPE_OTLP__ENDPOINT: endpoint,
    ACTORSCOPE_OTLP__TIMEOUT: '1s',
    HTTP_PROXY: url,
    http_proxy: url,
    NO_PROXY: '',
    no_proxy: '',
  };
  const send = async (use) =>
    (await runScript('test/node/one-span.ts', ['shutdown'], { env: { ...env, NODE_USE_ENV_PROXY: use } })).stderr;
  expect([await send('0'), proxied]).toEqual([expect.stringContaining('only under NODE_USE_ENV_PROXY=1'), []]);
  const stderr = await send('1');
  expect([proxied, stderr.includes("does not use the environment's proxy")]).toEqual(
    process.allowedNodeEnvironmentFlags.has('--use-env-proxy') ? [[`${endpoint}/v1/traces`], false] : [[], true],
  );
});

it('lets a program end, and counts the loss, behind a proxy that never opens its tunnel', async () => {
  const port = await listening(createServer().on('connect', (_, socket) => socket.on('error', () => {}).resume()));
  const url = `http://127.0.0.1:${port}`;
  const env = {
    NODE_USE_ENV_PROXY: '1',
    HTTPS_PROXY: url,
    https_proxy: url,
    NO_PROXY: '',
    no_proxy: '',
    ACTORSCOPE_OTLP__TIMEOUT: '500ms',
    ACTORSCOPE_OTLP__ENDPOINT: `https://127.0.0.1:${await freePort()}`,
  };
  expect(await runScript('test/node/one-span.ts', ['shutdown'], { env })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('their export failed'),
  });
});

describe('delta temporality', () => {
  const named = (receiver, wanted) => receiver.metrics.filter(({ name }) => name === wanted);
  const points = (receiver, name) =>
    named(receiver, name).flatMap(({ sum, histogram }) => (sum ?? histogram).dataPoints);

  it('does not send a total again after a second start', async () => {
    const sent = [];
    for (const total of [50, 80]) {
      const { telemetry, receiver } = await started({ otlp: { metrics: { enabled: true, temporality: 'delta' } } });
      metrics
        .getMeter('own')
        .createObservableCounter('read')
        .addCallback((result) => result.observe(total));
      await telemetry.shutdown();
      sent.push(...points(receiver, 'read').map(({ asDouble }) => asDouble));
    }
    expect(sent).toEqual([50, 30]);
  });

  it('sends each increase once, in intervals that meet, also across a failed export', async () => {
    vi.stubEnv('OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE', 'Delta');
    const { system, telemetry, receiver } = await started({ otlp: { metrics: { enabled: true } } });
    const [sold, sizes] = [
      metricsFor(system).createRate('sold'),
      metricsFor(system).createRecorder('sizes', { buckets: [2] }),
    ];
    const [visits, open] = [
      metrics.getMeter('own').createCounter('visits'),
      metrics.getMeter('own').createUpDownCounter('open'),
    ];
    for (const amount of [1, 2, 4, 0]) {
      receiver.answer = amount === 2 ? (response) => response.writeHead(500).end() : undefined;
      if (amount > 0)
        [() => sold.mark(amount), () => sizes.record(amount), () => visits.add(amount), () => open.add(amount)].forEach(
          (record) => record(),
        );
      await telemetry.flush();
    }
    const sums = (name) => [
      named(receiver, name)[0].sum.aggregationTemporality,
      ...points(receiver, name).map(({ asDouble }) => asDouble),
    ];
    expect(['sold_total', 'visits', 'open'].map(sums)).toEqual([
      [DELTA, 1, 6],
      [DELTA, 1, 6],
      [CUMULATIVE, 1, 7, 7],
    ]);
    const [first, second] = points(receiver, 'sizes');
    expect([first, second]).toMatchObject([
      { count: 1, sum: 1, bucketCounts: [1, 0] },
      { count: 2, sum: 6, bucketCounts: [1, 1], startTimeUnixNano: first.timeUnixNano },
    ]);
  });
});

describe('the resource', () => {
  async function resourceWith(env) {
    const receiver = await otlpReceiver();
    const all = { ACTORSCOPE_OTLP__ENDPOINT: receiver.url, ACTORSCOPE_OTLP__PROTOCOL: 'http/json', ...env };
    await runScript('test/node/one-span.ts', ['shutdown', '--password=S3CRET'], { env: all });
    return receiver.spans[0].resource;
  }

  it('tells replicas apart, has no command line, and yields to the environment', async () => {
    const [one, other, named] = await Promise.all(
      [{}, {}, { OTEL_RESOURCE_ATTRIBUTES: 'service.instance.id=pod-1' }].map(resourceWith),
    );
    expect(Object.keys(one)).toEqual(
      expect.arrayContaining(['host.name', 'host.arch', 'process.pid', 'process.runtime.version']),
    );
    expect(JSON.stringify(one)).not.toMatch(/S3CRET|one-span/);
    expect([one['service.instance.id'] === other['service.instance.id'], named['service.instance.id']]).toEqual([
      false,
      'pod-1',
    ]);
  });
});
