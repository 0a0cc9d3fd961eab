/** startTelemetry() in an application that has a tracer of its own. */
import { context, metrics, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { B3Propagator } from '@opentelemetry/propagator-b3';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import {
  AlwaysOffSampler,
  BasicTracerProvider,
  InMemorySpanExporter,
  ParentBasedSampler,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { currentSpan, instrument, span, traceToken } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { startTestTelemetry } from 'actorscope/testing';
import http from 'node:http';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { actor, bareSystem, echo } from '../support/actors.js';
import { ancestry, otlpReceiver } from '../support/otlp-receiver.js';
import { listening } from '../support/processes.js';

function theirTracer(options) {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)], ...options });
  onTestFinished(() => trace.disable());
  expect(trace.setGlobalTracerProvider(provider)).toBe(true);
  return { provider, spans: () => exporter.getFinishedSpans() };
}

async function ours(options) {
  const { logger, logs, shutdown } = startTestTelemetry();
  shutdown();
  const system = instrument(bareSystem().system, { logger, configFile: false });
  return {
    system,
    messages: () => logs.map(({ msg }) => msg),
    async start() {
      const telemetry = await startTelemetry({
        configFile: false,
        processMetrics: false,
        prometheus: { port: 0 },
        console: { enabled: true, port: 0 },
        ...options,
      });
      onTestFinished(() => telemetry.shutdown());
      return telemetry;
    },
  };
}

describe.each(['before', 'after'])('with a tracer that is registered %s the start', (order) => {
  async function both(options, theirOptions) {
    const { start, ...rest } = await ours(options);
    const early = order === 'before' && theirTracer(theirOptions);
    const telemetry = await start();
    return { ...rest, telemetry, theirs: early || theirTracer(theirOptions) };
  }

  it('gives it our spans, and still has metrics, probes and the console', async () => {
    const { system, telemetry, theirs, messages } = await both();
    const handler = (message, sender) => (
      span('step', () => currentSpan().setAttribute('n', 1)),
      echo(message, sender)
    );
    await system.spawn(actor('A', handler)).ask('x');
    await vi.waitFor(() => expect(theirs.spans()).toHaveLength(3));

    expect(await (await fetch(telemetry.metricsUrl)).text()).toMatch(/^actor_messages_processed_total\{.*\} 1$/m);
    expect((await fetch(new URL('/ready', telemetry.metricsUrl))).status).toBe(200);
    const { traceId } = theirs.spans()[0].spanContext();
    const { rows } = await (await fetch(`${telemetry.consoleUrl}api/trace?id=${traceId}`)).json();
    expect(rows.map(({ name, depth }) => [name, depth])).toEqual([
      ['actor.ask: A.string', 0],
      ['actor.receive: A.string', 1],
      ['step', 2],
    ]);
    expect(messages()).toEqual([]);

    await telemetry.shutdown();
    span('later', () => {});
    expect(theirs.spans().at(-1).name).toBe('later');
  });

  it('exports copies with the same ids and events to an endpoint that is ours alone', async () => {
    const receiver = await otlpReceiver();
    const { telemetry, theirs } = await both({ otlp: { endpoint: receiver.url, protocol: 'http/json' } });
    span('outer', () => span('inner', (inner) => inner.recordException(new Error('once'))));
    await telemetry.flush();
    expect(receiver.spans.map(({ spanId, events }) => [spanId, events.length])).toEqual(
      theirs.spans().map((it) => [it.spanContext().spanId, it.events.length]),
    );
    expect(ancestry(receiver.spans, receiver.spans[0])).toEqual(['outer', 'inner']);
  });

  it('sends nothing to an endpoint from OTEL_*, where the other SDK sends by itself', async () => {
    const receiver = await otlpReceiver();
    vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', receiver.url);
    const { telemetry, theirs } = await both();
    span('step', () => {});
    await telemetry.flush();
    expect([theirs.spans().length, receiver.spans]).toEqual([1, []]);
  });

  it("follows that tracer's sampler, and says that ours has no effect", async () => {
    const sampler = new ParentBasedSampler({ root: new AlwaysOffSampler() });
    const { theirs, messages } = await both({ sampler: { type: 'always' } }, { sampler });
    expect(() => span('fails', () => JSON.parse(''))).toThrow(SyntaxError);
    expect(theirs.spans()).toEqual([]);
    expect(messages()).toEqual([expect.stringContaining('these settings have no effect: sampler.')]);
  });

  it('keeps a failed trace for it and for the console, if tail sampling is asked for', async () => {
    const sampler = new ParentBasedSampler({ root: new AlwaysOffSampler() });
    const receiver = await otlpReceiver();
    const options = { tailSampling: { enabled: true }, otlp: { endpoint: receiver.url } };
    const { theirs, telemetry } = await both(options, { sampler });
    let token;
    expect(() => span('outer', () => span('fails', () => ((token = traceToken()), JSON.parse(''))))).toThrow();
    await telemetry.flush();
    expect(theirs.spans().map(({ name }) => name)).toEqual(['fails', 'outer']);
    expect(ancestry(receiver.spans, receiver.spans[0])).toEqual(['outer', 'fails']);
    expect(await (await fetch(`${telemetry.consoleUrl}api/trace?id=${token}`)).json()).toMatchObject({
      kept: 'failure',
    });
  });
});

it('gives way in every slot, and leaves what has replaced ours alone at its shutdown', async () => {
  const { start, messages } = await ours();
  const telemetry = await start();
  const meters = new MeterProvider();
  onTestFinished(() => [context, metrics, propagation].forEach((api) => api.disable()));
  const register = () => [
    context.setGlobalContextManager(new AsyncLocalStorageContextManager()),
    metrics.setGlobalMeterProvider(meters),
    propagation.setGlobalPropagator(new B3Propagator()),
  ];
  expect(register()).toEqual([true, true, true]);
  await telemetry.shutdown();
  expect(messages()).toEqual([expect.stringContaining('has registered a propagator')]);
  expect([metrics.getMeterProvider(), propagation.fields()]).toEqual([meters, ['b3']]);
  expect(register()).toEqual([false, false, false]);
});

it("leaves a later SDK's HTTP instrumentation in place, with one span for each side of a request", async () => {
  await (await ours()).start();
  const instrumentation = new HttpInstrumentation();
  onTestFinished(() => instrumentation.disable());
  const definition = instrumentation._modules.find(({ name }) => name === 'http');
  definition.patch((definition.moduleExports = http));
  const theirs = theirTracer();

  const port = await listening(http.createServer((_, response) => response.end()));
  await new Promise((resolve) => http.get(`http://127.0.0.1:${port}`, (it) => it.resume().on('end', resolve)));
  await vi.waitFor(() =>
    expect(
      theirs
        .spans()
        .map(({ kind }) => kind)
        .sort(),
    ).toEqual([1, 2]),
  );
});

it.each(['on', 'off'])('turns off an HTTP patch that a later tracer has wrapped, with tracing %s', async (tracing) => {
  vi.stubEnv('ACTORSCOPE_TRACING__ENABLED', tracing);
  await (await ours()).start();
  const { get } = http;
  const wrapper = vi.spyOn(http, 'get').mockImplementation((...given) => get(...given));
  const theirs = theirTracer();

  const port = await listening(http.createServer((_, response) => response.end()));
  await new Promise((resolve) => http.get(`http://127.0.0.1:${port}`, (it) => it.resume().on('close', resolve)));
  expect([wrapper.mock.calls.length, theirs.spans()]).toEqual([1, []]);
});
