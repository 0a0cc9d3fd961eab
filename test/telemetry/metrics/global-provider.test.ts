/** An SDK that somebody else has registered, as a preload does. */
import { createNoopMeter, metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { instrument } from 'actorscope';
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

/** An outlet counts for good, so each of these tests has a fresh copy of the source. */
async function freshCopy() {
  vi.resetModules();
  const names = ['actorscope', 'actorscope/node', 'actorscope/runtime'];
  const copy = Object.assign({}, ...(await Promise.all(names.map((name) => vi.importActual(name)))));
  class Echo extends copy.Actor {
    receive = echo;
  }
  const work = async () => {
    const system = copy.instrument(new copy.ActorSystem('app'), { configFile: false });
    await system.spawn(() => new Echo()).ask('x');
    await system.terminate();
  };
  return { ...copy, work };
}

it.each([
  [
    'our endpoint',
    async (copy) => (await copy.startTelemetry({ configFile: false, prometheus: { port: 0 } })).shutdown(),
  ],
  ['prom-client', (copy) => copy.registerWithPromClient(new Registry())()],
  ['a producer elsewhere', (copy) => copy.metricProducer()],
])('gets none once %s has had them, also after its end', async (_, openAndClose) => {
  const [copy, { processed }] = [await freshCopy(), globalSdk()];
  await copy.work();
  expect(await processed()).toEqual([1]);
  await openAndClose(copy);
  expect(await processed()).toEqual([]);
});

it('gets them once if it has metricProducer() itself', async () => {
  const copy = await freshCopy();
  const { processed } = globalSdk({ metricProducers: [copy.metricProducer()] });
  await copy.work();
  expect(await processed()).toEqual([1]);
});
