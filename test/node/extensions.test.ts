/** What an application adds to startTelemetry(). */
import { metrics, trace } from '@opentelemetry/api';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { InMemoryMetricExporter, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { metricProducer, span } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import http from 'node:http';
import { expect, it, onTestFinished, vi } from 'vitest';
import { actor, echo } from '../support/actors.js';
import { folderWith, listening } from '../support/processes.js';
import { started } from '../support/started.js';

const names = (exporter) => exporter.getFinishedSpans().map(({ name }) => name);

it('gives further processors and exporters each span, without its secrets, and shuts them down', async () => {
  const [direct, queued] = [new InMemorySpanExporter(), new InMemorySpanExporter()];
  const stopped = [direct, queued].map((it) => vi.spyOn(it, 'shutdown'));
  const { telemetry, exported } = await started({
    spanProcessors: new SimpleSpanProcessor(direct),
    spanExporters: [queued],
  });
  span('step', () => {}, { attributes: { 'url.query': 'token=secret' } });
  expect(await exported()).toHaveLength(1);
  expect([names(direct), names(queued)]).toEqual([['step'], ['step']]);
  expect(JSON.stringify([direct, queued].map((it) => it.getFinishedSpans()[0].attributes))).not.toContain('secret');
  await telemetry.shutdown();
  expect(stopped.map(({ mock }) => mock.calls.length)).toEqual([1, 1]);
});

it('contains a processor that throws', async () => {
  const fail = () => JSON.parse('');
  const { exported, metric, telemetry } = await started({
    spanProcessors: [{ onStart: fail, onEnd: fail, forceFlush: fail, shutdown: fail }],
  });
  expect(span('step', () => 7)).toBe(7);
  expect(await exported()).toMatchObject([{ name: 'step' }]);
  await telemetry.shutdown();
  // One start, one end, two flushes and the shutdown.
  expect(metric('actorscope_errors_total', { source: 'tracing' })).toBe(5);
});

it.each([
  ['fails', (_, done) => done({ code: 1, error: new Error('refused') }), 'refused'],
  ['throws', () => JSON.parse(''), 'JSON'],
  ['never answers', () => {}, 'has not answered within 200 ms'],
])('counts the spans of an exporter that %s', async (_, send, cause) => {
  const { exported, metric, logs } = await started({
    spanExporters: [{ export: send, shutdown: async () => {} }],
    otlp: { traces: { enabled: false }, timeout: 200 },
  });
  span('step', () => {});
  await exported();
  expect(metric('actorscope_spans_dropped_total', { reason: 'export-failed' })).toBe(1);
  expect(metric('actorscope_exports_failed_total', { exporter: 'span-exporters' })).toBe(1);
  expect(JSON.stringify(logs)).toContain(cause);
});

it.each([
  ['totals', 1, () => [], [1, 3]],
  ['deltas', 0, () => [], [1, 2]],
  ['totals once, though it has a producer', 1, () => [metricProducer()], [1, 3]],
])("gives a further reader our metrics and the application's, as %s", async (_, temporality, producers, counts) => {
  const exporter = new InMemoryMetricExporter(temporality);
  const reader = new PeriodicExportingMetricReader({ exporter, metricProducers: producers() });
  const { system, telemetry } = await started({ metricReaders: [reader] });
  metrics.getMeter('shop').createCounter('sold').add(5);
  const ref = system.spawn(actor('A', echo));
  for (const times of [1, 2]) {
    for (let sent = 0; sent < times; sent++) await ref.ask('x');
    await telemetry.flush();
  }
  const all = exporter.getMetrics().flatMap(({ scopeMetrics }) => scopeMetrics.flatMap((scope) => scope.metrics));
  const values = (name) => all.filter((it) => it.descriptor.name === name).map(({ dataPoints }) => dataPoints[0].value);
  expect(values('actor_messages_processed_total')).toEqual(counts);
  expect(values('actor_processing_duration_seconds').map(({ count }) => count)).toEqual(counts);
  expect([values('actor_running'), values('sold')[0]]).toEqual([[1, 1], 5]);
});

it('ranks resource attributes as it does other settings', async () => {
  const folder = folderWith({ 'a.conf': 'resource-attributes { service.version = file, a = file, b = file }' });
  vi.stubEnv('OTEL_RESOURCE_ATTRIBUTES', 'a=variable,b=variable');
  const { exported, telemetry } = await started({ configFile: `${folder}/a.conf`, resourceAttributes: { b: 'code' } });
  span('step', () => {});
  expect((await exported())[0].resource).toMatchObject({ 'service.version': 'file', a: 'variable', b: 'code' });
  expect(await (await fetch(telemetry.metricsUrl)).text()).toMatch(/^target_info\{.*service_version="file"/m);
});

it("lets the application's HTTP instrumentation take the place of ours", async () => {
  const own = new HttpInstrumentation({ enabled: false, startIncomingSpanHook: () => ({ by: 'theirs' }) });
  const { exported } = await started({ instrumentations: [[own]] });
  const port = await listening(http.createServer((_, response) => response.end()));
  await (await fetch(`http://127.0.0.1:${port}`)).text();
  await vi.waitFor(async () =>
    expect((await exported()).map((it) => it.attributes.by).sort()).toEqual(['theirs', undefined]),
  );
});

it.each([
  [{ instrumentations: ['nothing'] }, 'Run: npm install @opentelemetry/instrumentation-nothing'],
  [{ instrumentations: ['@opentelemetry/core'] }, 'exports 0 instrumentations'],
  [{ instrumentations: [HttpInstrumentation] }, "a package's name, or an instrumentation"],
  [{ spanExporters: ['zipkin'] }, 'a span exporter, given in code'],
  [{ spanProcessors: [new InMemorySpanExporter()] }, 'a span processor'],
  [{ metricReaders: [new InMemoryMetricExporter(0)] }, 'a metric reader'],
])('refuses %o', async (options, message) => {
  await expect(started(options)).rejects.toThrow(message);
});

it('shows such objects in the console by their class alone', async () => {
  const exporter = Object.assign(new InMemorySpanExporter(), { password: 'hunter2' });
  exporter.self = exporter;
  const { telemetry } = await started({ spanExporters: [exporter], console: { enabled: true, port: 0 } });
  const text = await (await fetch(`${telemetry.consoleUrl}api/settings`)).text();
  expect([text.includes('InMemorySpanExporter'), text.includes('hunter2')]).toEqual([true, false]);
});

it('hides secrets from a processor at the start of a span too', async () => {
  const seen = [];
  const nothing = async () => {};
  const onStart = ({ attributes }) => seen.push(attributes['url.query']);
  await started({ spanProcessors: { onStart, onEnd() {}, forceFlush: nothing, shutdown: nothing } });
  span('step', () => {}, { attributes: { 'url.query': 'token=secret' } });
  expect(seen).toEqual([expect.stringMatching(/^token=(?!secret)/)]);
});

it("waits for an exporter's own flush and shutdown", async () => {
  const done = [];
  const slowly = (step) => () => new Promise((resolve) => setTimeout(() => resolve(done.push(step)), 30));
  const exporter = {
    export: (_, sent) => sent({ code: 0 }),
    forceFlush: slowly('flush'),
    shutdown: slowly('shutdown'),
  };
  await (await started({ spanExporters: [exporter] })).telemetry.shutdown();
  expect(done).toEqual(['flush', 'shutdown']);
});

it('can take the same objects again after a start that has failed', async () => {
  const [spans, readings] = [new InMemorySpanExporter(), new InMemoryMetricExporter(1)];
  const own = { spanExporters: [spans], metricReaders: [new PeriodicExportingMetricReader({ exporter: readings })] };
  const port = await listening(http.createServer());
  await expect(started({ ...own, console: { enabled: true, port } })).rejects.toThrow('is taken');
  const { exported } = await started(own);
  span('step', () => {});
  await exported();
  expect([names(spans), readings.getMetrics().length]).toEqual([['step'], 1]);
});

it('counts nothing twice, and keeps tracers working, across a restart', async () => {
  const [exporters, spans] = [[0, 0].map((it) => new InMemoryMetricExporter(it)), new InMemorySpanExporter()];
  const [first, second] = exporters.map((exporter) => new PeriodicExportingMetricReader({ exporter }));
  const { system, telemetry } = await started({ metricReaders: [first] });
  const tracer = trace.getTracer('shop');
  const ref = system.spawn(actor('Restarted', echo));
  await Promise.all([ref.ask('x'), ref.ask('x')]);
  await telemetry.shutdown();

  const options = {
    configFile: false,
    prometheus: { enabled: false },
    metricReaders: [second],
    spanExporters: [spans],
  };
  const again = await startTelemetry(options);
  onTestFinished(() => again.shutdown());
  tracer.startSpan('kept').end();
  await ref.ask('x');
  await again.flush();
  const { metrics: all } = exporters[1].getMetrics()[0].scopeMetrics.at(-1);
  expect(all.find((it) => it.descriptor.name === 'actor_messages_processed_total').dataPoints).toMatchObject([
    { value: 1 },
  ]);
  expect(names(spans)).toContain('kept');
});

it("says that the http settings do not reach the application's instrumentation", async () => {
  const own = new HttpInstrumentation({ enabled: false });
  const { messages } = await started({ instrumentations: [own], http: { server: { enabled: false } } });
  expect(messages()).toEqual([expect.stringContaining('the http settings do not apply')]);
});
