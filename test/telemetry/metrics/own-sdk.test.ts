/** An application that has its own OpenTelemetry SDK. */
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import {
  AggregationTemporality,
  InMemoryMetricExporter,
  MeterProvider,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import { instrument, metricProducer, metricsFor, span, uninstrument } from 'actorscope';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { actor, echo, fail, observedSystem } from '../../support/actors.js';
import { listening } from '../../support/processes.js';

function providerWith(reader) {
  const provider = new MeterProvider({ readers: [reader] });
  onTestFinished(() => provider.shutdown());
  return provider;
}

async function prometheus(options) {
  const exporter = new PrometheusExporter({
    preventServerStart: true,
    withoutScopeInfo: true,
    withoutTargetInfo: true,
    ...options,
  });
  const provider = providerWith(exporter);
  const port = await listening(
    createServer((request, response) => exporter.getMetricsRequestHandler(request, response)),
  );
  return { provider, read: async () => samples(await (await fetch(`http://127.0.0.1:${port}`)).text()) };
}

const samples = (text) =>
  text
    .split('\n')
    .filter((line) => /^\w/.test(line))
    .sort();

async function work({ system, clock }) {
  await system
    .spawn(
      actor('A', (message, sender) => (clock.jump(3), echo(message, sender))),
      { name: 'a' },
    )
    .ask('x');
  metricsFor(system).createRate('sold', { unit: 'By' }).mark(2);
  metricsFor(system).createRecorder('size').record(30);
  span('step', () => clock.jump(1));
}

it('shows the same series through its own PrometheusExporter', async () => {
  const made = observedSystem();
  const { read } = await prometheus({ metricProducers: [metricProducer()] });
  await work(made);
  expect(await read()).toEqual(samples(made.scrape()));
  expect(await read()).toContain('sold_bytes_total{actor_system="app"} 2');
});

it('gets cumulative totals through a PeriodicExportingMetricReader', async () => {
  const made = observedSystem();
  const exporter = new InMemoryMetricExporter(AggregationTemporality.DELTA);
  const provider = providerWith(new PeriodicExportingMetricReader({ exporter, metricProducers: [metricProducer()] }));
  await work(made);
  await provider.forceFlush();
  await provider.forceFlush();
  const exported = exporter
    .getMetrics()
    .map(({ scopeMetrics }) =>
      scopeMetrics[0].metrics.find(({ descriptor }) => descriptor.name === 'sold_bytes_total'),
    );
  const expected = {
    descriptor: { unit: 'By' },
    isMonotonic: true,
    aggregationTemporality: AggregationTemporality.CUMULATIVE,
    dataPoints: [{ value: 2 }],
  };
  expect(exported).toMatchObject([expected, expected]);
  expect(exported[0].dataPoints[0].startTime).toEqual(exported[1].dataPoints[0].startTime);
});

it('gets them from meterProvider, by group only, and not twice beside a producer', async () => {
  const { provider, read } = await prometheus({ metricProducers: [metricProducer()] });
  const made = observedSystem({ meterProvider: provider, metrics: { track: { includes: '/user/a' } } });
  await work(made);
  const level = metricsFor(made.system).createCounter('level');
  level.increment(4);
  expect(await read()).toEqual(samples(made.scrape()));
  expect((await read()).join()).not.toContain('actor_path');
  level.destroy();
  expect(await read()).toContain('level{actor_system="app"} 0');
  const running = async () => (await read()).find((line) => line.startsWith('actor_running')).at(-1);
  uninstrument(made.system);
  expect(await running()).toBe('0');
  instrument(made.system, { meterProvider: provider });
  expect(await running()).toBe('1');
});

it('goes on when its meterProvider throws', async () => {
  const made = observedSystem({ meterProvider: { getMeter: fail() } });
  await work(made);
  expect(made.metric('actorscope_errors_total', { source: 'metrics' })).toBeGreaterThan(0);
});
