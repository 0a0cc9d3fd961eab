/** An SDK that somebody else has registered, as a preload does. */
import { createNoopMeter, metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { instrument, metricProducer, registerMetrics } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Registry } from 'prom-client';
import { expect, it, onTestFinished, vi } from 'vitest';
import { actor, echo, observedSystem } from '../../support/actors.js';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

function globalSdk(options) {
  const reader = new Reader(options);
  const provider = new MeterProvider({ readers: [reader] });
  metrics.setGlobalMeterProvider(provider);
  onTestFinished(() => metrics.disable());
  const processed = async () =>
    (await reader.collect()).resourceMetrics.scopeMetrics
      .flatMap((scope) => scope.metrics)
      .filter(({ descriptor }) => descriptor.name === 'actor_messages_processed_total')
      .flatMap(({ dataPoints }) => dataPoints.map(({ value }) => value));
  return { provider, processed };
}

const ask = (system) => system.spawn(actor('A', echo)).ask('x');

it('gets the actor metrics of a plain instrument()', async () => {
  const { processed } = globalSdk();
  await ask(observedSystem().system);
  expect(await processed()).toEqual([1]);
});

it('gets them from the beginning, although it comes late, or replaces another', async () => {
  await ask(observedSystem().system);
  expect(await globalSdk().processed()).toEqual([1]);
  metrics.disable();
  expect(await globalSdk().processed()).toEqual([1]);
});

it('gets them once if it is also given as meterProvider', async () => {
  const { provider, processed } = globalSdk();
  await ask(observedSystem({ meterProvider: provider }).system);
  expect(await processed()).toEqual([1]);
});

it("gets none while our endpoint or prom-client's has them", async () => {
  const { processed } = globalSdk();
  const { system, telemetry: kit } = observedSystem();
  await ask(system);
  kit.shutdown();
  const telemetry = await startTelemetry({ configFile: false, prometheus: { port: 0 } });
  expect(await processed()).toEqual([]);
  await telemetry.shutdown();
  const undo = registerMetrics(new Registry());
  expect(await processed()).toEqual([]);
  undo();
  expect(await processed()).toEqual([1]);
});

it("says what to do about a provider that is not the SDK's", async () => {
  metrics.setGlobalMeterProvider({ getMeter: createNoopMeter });
  onTestFinished(() => metrics.disable());
  const { system, telemetry } = observedSystem();
  instrument(system, { logger: telemetry.logger });
  await vi.waitFor(
    () => expect(telemetry.logs).toMatchObject([{ msg: expect.stringContaining('{ meterProvider }') }]),
    20_000,
  );
});

// It comes last, because a producer counts for the rest of the process.
it('gets them once with metricProducer(), and another reader then gets none', async () => {
  const { processed } = globalSdk({ metricProducers: [metricProducer()] });
  await ask(observedSystem().system);
  expect(await processed()).toEqual([1]);
  metrics.disable();
  expect(await globalSdk().processed()).toEqual([]);
});
