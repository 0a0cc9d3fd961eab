import { metrics, trace } from '@opentelemetry/api';
import { instrument, metricsFor, span } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { actor, bareSystem, echo, testTelemetry } from '../support/actors.js';
import { otlpReceiver } from '../support/otlp-receiver.js';
import { eventually, freePort, listening, OTHER_LOOPBACK, runScript } from '../support/processes.js';
import { started } from '../support/started.js';

async function start(options) {
  const telemetry = await startTelemetry({ configFile: false, ...options });
  onTestFinished(() => telemetry.shutdown());
  return telemetry;
}

const spans = (count) => Array.from({ length: count }, (_, n) => span(`s${n % 10}`, () => {}));

describe('the Prometheus endpoint', () => {
  it("serves our metrics beside the application's own, on loopback", async () => {
    const { telemetry, system } = await started({ serviceName: 'shop' });
    await system.spawn(actor('A', echo)).ask('x');
    metrics.getMeter('mine').createCounter('orders').add(2);
    const response = await fetch(telemetry.metricsUrl);
    const text = await response.text();
    expect(telemetry.metricsUrl).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/metrics$/);
    expect(response.headers.get('content-type')).toContain('version=0.0.4');
    for (const line of [
      /^actor_messages_processed_total.* 1$/m,
      /^orders_total.* 2$/m,
      /^target_info.*service_name="shop"/m,
    ])
      expect(text).toMatch(line);
    expect([
      (await fetch(`${telemetry.metricsUrl}x`)).status,
      (await fetch(telemetry.metricsUrl, { method: 'POST' })).status,
    ]).toEqual([404, 405]);
    await telemetry.shutdown();
    await expect(fetch(telemetry.metricsUrl)).rejects.toThrow();
  });

  it('answers two large scrapes at once, alike', async () => {
    const { telemetry, system } = await started({}, { metrics: { track: { includes: '/user/a*' } } });
    for (let n = 0; n < 500; n++) system.spawn(actor('A'), { name: `a${n}` });
    await system.spawn(actor('B', echo)).ask('x');
    const [one, other] = await Promise.all([1, 2].map(async () => (await fetch(telemetry.metricsUrl)).text()));
    expect([one.match(/^actor_running/gm).length, one === other]).toEqual([501, true]);
  });

  it('binds the host and port that are set, or nothing', async () => {
    const port = await freePort();
    const first = await start({ prometheus: { host: OTHER_LOOPBACK, port } });
    expect([first.metricsUrl, (await fetch(first.metricsUrl)).status]).toEqual([
      `http://${OTHER_LOOPBACK}:${port}/metrics`,
      200,
    ]);
    await first.shutdown();
    expect((await start({ prometheus: { enabled: false } })).metricsUrl).toBeUndefined();
  });

  it('rejects when a port that was set is taken, and leaves nothing behind', async () => {
    const port = await listening(createServer());
    await expect(start({ prometheus: { port } })).rejects.toThrow(`port ${port} on 127.0.0.1 is taken`);
    expect(span('after', (own) => own.isRecording())).toBe(false);
    expect((await start({ prometheus: { port: 0 } })).metricsUrl).toBeDefined();
  });

  it('warns and goes on when the default port is taken', async () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    // On an address of its own, where the default port is free whatever else runs here.
    const host = OTHER_LOOPBACK;
    const holder = createServer();
    await new Promise((resolve) => holder.on('error', resolve).listen(9464, host, resolve));
    onTestFinished(() => void holder.close());
    expect((await start({ prometheus: { host } })).metricsUrl).toBeUndefined();
    expect(printed.mock.calls[0][1]).toContain(`port 9464 on ${host} is taken`);
  });
});

describe('starting', () => {
  it('works before instrument(), with the standard variables', async () => {
    const receiver = await otlpReceiver();
    vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', `${receiver.url}/base/`).stubEnv(
      'OTEL_EXPORTER_OTLP_HEADERS',
      'x-key=k1',
    );
    vi.stubEnv('OTEL_SERVICE_NAME', 'from-env')
      .stubEnv('OTEL_RESOURCE_ATTRIBUTES', 'region=eu')
      .stubEnv('OTEL_EXPORTER_PROMETHEUS_PORT', '0');
    const telemetry = await start();
    await instrument(bareSystem().system).spawn(actor('A', echo)).ask('x');
    await telemetry.shutdown();
    expect(receiver.requests).toMatchObject([
      { url: '/base/v1/traces', headers: { 'x-key': 'k1', 'content-type': 'application/x-protobuf' } },
    ]);
    expect(receiver.spans).toMatchObject([
      { name: 'actor.ask: A.string', resource: { 'service.name': 'from-env', region: 'eu' } },
      { name: 'actor.receive: A.string' },
    ]);
  });

  it("refuses a second start, an SDK that is there, and a system's settings", async () => {
    const telemetry = await start({ prometheus: { port: 0 } });
    await expect(start()).rejects.toThrow('running already');
    await telemetry.shutdown();
    await expect(start({ thresholds: { mailboxSize: 1 } })).rejects.toThrow('Pass it to instrument()');
    testTelemetry();
    await expect(start()).rejects.toThrow('metricProducer()');
  });

  it.each([
    ['OTEL_SDK_DISABLED', 'true'],
    ['ACTORSCOPE_TRACING__ENABLED', 'off'],
  ])('makes no span with %s=%s', async (name, value) => {
    vi.stubEnv(name, value);
    const { exported } = await started();
    trace.getTracer('mine').startSpan('any').end();
    expect(await exported()).toEqual([]);
  });
});

describe('span export', () => {
  it("adds the process's tags, and sends headers to a whole URL", async () => {
    const other = await otlpReceiver();
    const { telemetry } = await started({
      tags: { team: 'a', tier: 1 },
      otlp: { headers: { authorization: 'key' }, traces: { url: `${other.url}/in` } },
    });
    span('tagged', () => {}, { attributes: { team: 'own' } });
    await telemetry.flush();
    expect(other.requests).toMatchObject([{ url: '/in', headers: { authorization: 'key' } }]);
    expect(other.spans[0].attributes).toEqual({ team: 'own', tier: 1 });
  });

  it.each([[{ endpoint: null }], [{ traces: { enabled: false } }]])('sends nothing with %j', async (otlp) => {
    const { telemetry, receiver } = await started({ otlp });
    spans(1);
    await telemetry.shutdown();
    expect(receiver.requests).toEqual([]);
  });

  it('sends full batches at once, and the rest after the interval', async () => {
    const slow = await started({ otlp: { traces: { maxBatchSize: 4, interval: '1h' } } });
    spans(10);
    await eventually(() => expect(slow.receiver.requests.map((request) => request.spans)).toEqual([4, 4]));
    await slow.telemetry.shutdown();
    expect(slow.receiver.spans).toHaveLength(10);
    const quick = await started({ otlp: { traces: { interval: 1 } } });
    spans(1);
    await eventually(() => expect(quick.receiver.spans).toHaveLength(1));
  });

  it('exports a burst of 10,000 that never yields', async () => {
    const { exported, metric } = await started({ shutdownTimeout: '50s' });
    spans(10_000);
    expect([(await exported()).length, metric('actorscope_spans_dropped_total')]).toEqual([10_000, undefined]);
  });

  it('counts and reports what a full queue drops', async () => {
    const { exported, metric, messages } = await started({ otlp: { traces: { maxQueueSize: 30 } } });
    spans(100);
    expect([(await exported()).length, metric('actorscope_spans_dropped_total', { reason: 'queue-full' })]).toEqual([
      30, 70,
    ]);
    expect(messages()).toEqual([expect.stringContaining('spans are dropped')]);
  });

  const trickle = (response) => {
    const timer = setInterval(() => response.write(' '), 10);
    response.on('close', () => clearInterval(timer));
  };
  it.each([
    ['refuses', (response) => response.writeHead(400).end()],
    ['is overloaded', (response) => response.writeHead(503).end()],
    ['hangs up', (response) => response.destroy()],
    ['is silent', () => {}],
    ['never ends its answer', (response) => trickle(response.writeHead(500))],
  ])('counts the loss when the collector %s, and goes on when it is back', async (_, answer) => {
    const { receiver, exported, metric, messages } = await started({ otlp: { timeout: 400 }, shutdownTimeout: '50s' });
    receiver.answer = answer;
    spans(3);
    await exported();
    expect([
      metric('actorscope_spans_dropped_total', { reason: 'export-failed' }),
      metric('actorscope_exports_failed_total', { exporter: 'otlp-traces' }),
    ]).toEqual([3, 1]);
    expect(messages()[0]).toContain('an export failed');
    receiver.answer = undefined;
    spans(2);
    expect(await exported()).toHaveLength(2);
  });

  it('retries after a failure that may pass, and sends each span once', async () => {
    const { receiver, exported, metric } = await started({ shutdownTimeout: '50s' });
    receiver.answer = (response) => (
      (receiver.answer = undefined),
      response.writeHead(429, { 'retry-after': '1' }).end()
    );
    spans(3);
    expect([(await exported()).length, receiver.requests.length, metric('actorscope_spans_dropped_total')]).toEqual([
      3,
      2,
      undefined,
    ]);
  });

  it.each([
    ['http/json', JSON.stringify({ partialSuccess: { rejectedSpans: '2', errorMessage: 'old' } })],
    ['http/protobuf', Buffer.from([0x0a, 7, 0x08, 2, 0x12, 3, ...Buffer.from('old')])],
  ])('counts the spans that a collector rejects in its %s answer', async (protocol, body) => {
    const { receiver, exported, metric, logs } = await started({ otlp: { protocol } });
    receiver.answer = (response) => response.end(body);
    spans(3);
    await exported();
    expect([metric('actorscope_spans_dropped_total', { reason: 'rejected' }), logs[0].err]).toEqual([2, 'old']);
  });

  it('compresses when the variable says so, and ignores headers that are none', async () => {
    vi.stubEnv('OTEL_EXPORTER_OTLP_COMPRESSION', 'gzip').stubEnv('OTEL_EXPORTER_OTLP_TRACES_HEADERS', 'key=se%0Acret');
    const { receiver, exported, messages } = await started();
    spans(3);
    expect([(await exported()).length, receiver.requests[0].headers['content-encoding']]).toEqual([3, 'gzip']);
    expect(messages()).toEqual([expect.stringMatching(/TRACES_HEADERS is ignored(?!.*cret)/)]);
  });

  it('lets a program end while a retry waits, and names the cause', async () => {
    const receiver = await otlpReceiver();
    receiver.answer = (response) => response.writeHead(503, { 'retry-after': '1800' }).end();
    const env = {
      ACTORSCOPE_OTLP__ENDPOINT: receiver.url,
      ACTORSCOPE_OTLP__TIMEOUT: '1h',
      ACTORSCOPE_SHUTDOWN_TIMEOUT: '2s',
    };
    expect(await runScript('test/node/one-span.ts', ['shutdown'], { env })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('HTTP 503'),
    });
  });

  it('shuts down beside a collector that hangs, and counts what is left', async () => {
    const { telemetry, receiver, metric } = await started({
      otlp: { timeout: '1h', traces: { maxBatchSize: 2 } },
      shutdownTimeout: 200,
    });
    receiver.answer = () => {};
    spans(5);
    await telemetry.shutdown();
    expect(metric('actorscope_spans_dropped_total', { reason: 'shutdown' })).toBe(5);
  });

  it.each([
    ['shutdown', true],
    ['nothing', true],
    ['nothing', false],
    ['exit', false],
  ])('lets a program end with %s (collector hangs: %s)', async (ending, hangs) => {
    const receiver = await otlpReceiver();
    if (hangs) receiver.answer = () => {};
    const env = {
      ACTORSCOPE_OTLP__ENDPOINT: receiver.url,
      ACTORSCOPE_OTLP__TIMEOUT: '1h',
      ACTORSCOPE_SHUTDOWN_TIMEOUT: hangs ? '200ms' : '30s',
    };
    const { status, stderr } = await runScript('test/node/one-span.ts', [ending], { env });
    const sent = !hangs && ending !== 'exit';
    expect([status, receiver.spans.length, stderr.includes('spans are dropped')]).toEqual([0, Number(sent), !sent]);
  });
});

describe('metric export over OTLP', () => {
  it('is off by default, and otherwise sends cumulative totals under their Prometheus names', async () => {
    const other = await otlpReceiver();
    const { system, telemetry } = await started({
      otlp: { metrics: { enabled: true, interval: 50, url: `${other.url}/m` } },
    });
    metricsFor(system).createRate('sold').mark(3);
    await system.spawn(actor('A', echo)).ask('x');
    await eventually(() => expect(other.requests.length).toBeGreaterThan(2));
    await telemetry.shutdown();
    const last = (name) => other.metrics.findLast((metric) => metric.name === name);
    expect(last('sold_total').sum).toMatchObject({
      aggregationTemporality: 2,
      isMonotonic: true,
      dataPoints: [{ asDouble: 3 }],
    });
    expect(last('actor_processing_duration_seconds')).toMatchObject({
      unit: 's',
      histogram: { dataPoints: [{ count: 1 }] },
    });

    const plain = await started();
    await plain.telemetry.shutdown();
    expect(plain.receiver.requests).toEqual([]);
  });

  it('sends protobuf at shutdown, and counts a failure', async () => {
    const { receiver, telemetry, metric } = await started({
      otlp: { protocol: 'http/protobuf', metrics: { enabled: true } },
    });
    receiver.answer = (response) => response.writeHead(404).end();
    await telemetry.shutdown();
    expect(receiver.requests.map(({ url, bytes }) => [url, bytes.includes('actor_dispatcher_turns_total')])).toEqual([
      ['/v1/metrics', true],
    ]);
    expect(metric('actorscope_exports_failed_total', { exporter: 'otlp-metrics' })).toBe(1);
  });
});
