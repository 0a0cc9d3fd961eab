import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { metricsFor, registerWithPromClient } from 'actorscope';
import { spawnSync } from 'node:child_process';
import { AggregatorRegistry, Counter, Gauge, Histogram, Registry, Summary } from 'prom-client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { actor, obey, observedSystem } from '../../support/actors.js';
import { runScript } from '../../support/processes.js';
import { started } from '../../support/started.js';

const TYPES = [Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE];
const HAS_PROMTOOL = spawnSync('promtool', ['--version']).status === 0;

function registered(registry = new Registry()) {
  onTestFinished(registerWithPromClient(registry));
  return registry;
}

async function busySystem(settings) {
  const made = observedSystem(settings);
  const ref = made.system.spawn(actor('Worker', obey));
  for (const ms of [3, 40]) ref.tell(() => made.clock.sleep(ms));
  await made.clock.advance(100);
  return { ...made, metrics: metricsFor(made.system) };
}

const linesOf = (text, start = '') => text.split('\n').filter((line) => line !== '' && line.startsWith(start));
const samplesOf = (text) => linesOf(text).filter((line) => !line.startsWith('#'));
const add = (registry, Kind, name) => new Kind({ name, help: 'Theirs.', registers: [registry] });

describe.each(TYPES)('a registry of %s', (type) => {
  it('has exactly our samples beside its own, also those that appear later', async () => {
    const registry = registered(new Registry(type));
    add(registry, Counter, 'theirs_total').inc();
    await registry.metrics();
    const { metrics, scrape } = await busySystem();
    metrics.createRate('orders', { tags: { note: 'a "b"\n\\' } }).mark(2);
    await registry.metrics();
    const text = await registry.metrics();
    expect(samplesOf(text)).toEqual(['theirs_total 1', ...samplesOf(scrape())]);
    expect(linesOf(text, '# TYPE orders')).toEqual([`# TYPE orders${type === TYPES[0] ? '_total' : ''} counter`]);
  });

  it.each([
    [Counter, 'actor_restarts_total', 'actor_restarts'],
    [Gauge, 'actor_processing_duration_seconds_count', 'actor_processing_duration_seconds'],
    [Histogram, 'actor_running', 'actor_running'],
    [Summary, 'basket', 'basket'],
  ])('keeps a name that the application takes at any time, with one warning (%#)', async (Kind, name, start) => {
    const { metrics, messages } = await busySystem();
    metrics.createGaugeLong('basket_count').set(1);
    const registry = registered(new Registry(type));
    expect(await registry.metrics()).toMatch(new RegExp(`^${start}.*actor_system`, 'm'));
    add(registry, Kind, name);
    await registry.metrics();
    const text = await registry.metrics();
    expect(linesOf(text, start).filter((line) => line.includes('actor_system'))).toEqual([]);
    expect(linesOf(text, `# HELP ${start}`)).toEqual([expect.stringContaining('Theirs.')]);
    expect(messages()).toEqual([expect.stringContaining('is left out of the prom-client registry')]);
  });
});

it.skipIf(!HAS_PROMTOOL)('is valid for Prometheus', async () => {
  const { metrics } = await busySystem();
  metrics.createRate('orders', { tags: { note: 'a "b"\n\\' } }).mark();
  const registry = registered();
  registry.setDefaultLabels({ env: 'test' });
  add(registry, Gauge, 'actor_running');
  const input = await registry.metrics();
  const { status, stderr } = spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' });
  expect([input.includes('le="+Inf"'), status, stderr]).toEqual([true, 0, '']);
});

it('adds default labels, but never so that two series become one', async () => {
  const { metrics } = await busySystem();
  metrics.createRate('orders', { tags: { env: 'test' } }).mark();
  metrics.createRate('orders').mark(2);
  const registry = registered();
  registry.setDefaultLabels({ env: 'test' });
  const text = await registry.metrics();
  expect(linesOf(text, 'actor_running')).toEqual([expect.stringContaining('env="test"')]);
  expect(linesOf(text, 'orders_total').sort()).toEqual([
    'orders_total{env="",actor_system="app"} 2',
    'orders_total{env="test",actor_system="app"} 1',
  ]);
});

it('gives JSON, which the aggregator adds up or takes the greatest of', async () => {
  const { metrics, metric } = await busySystem();
  metrics.createRate('orders').mark(2);
  metrics.createGaugeLong('load', { aggregate: 'mean' }).set(7);
  const json = await registered().getMetricsAsJSON();
  expect(json.find(({ name }) => name === 'orders_total')).toMatchObject({
    type: 'counter',
    values: [{ labels: { actor_system: 'app' }, value: 2 }],
  });
  const text = await AggregatorRegistry.aggregate([json, json]).metrics();
  const valueOf = (name) => Number(linesOf(text, name)[0].split(' ').at(-1));
  expect(['orders_total', 'actor_running', 'actor_mailbox_peak_size', 'load'].map(valueOf)).toEqual([4, 2, 2, 7]);
  expect(metric('actor_mailbox_peak_size')).toBe(2);
});

it('is aggregated over the workers of a cluster', async () => {
  const { stdout } = await runScript('test/telemetry/metrics/prom-client-cluster.ts');
  expect(linesOf(stdout, 'actor_processing_duration_seconds_count')).toEqual([expect.stringMatching(/Echo.* 5$/)]);
});

it('has exemplars in OpenMetrics alone', async () => {
  const { system, clock, exported } = await started();
  system.spawn(actor('Worker')).tell('x');
  await clock.advance();
  const [{ traceId }] = await exported();
  const texts = await Promise.all(TYPES.map((type) => registered(new Registry(type)).metrics()));
  expect(texts.map((text) => text.includes(` # {trace_id="${traceId}"`))).toEqual([false, true]);
});

it('shows a system that also has a meterProvider', async () => {
  await busySystem({ meterProvider: new MeterProvider() });
  const text = await registered().metrics();
  expect(linesOf(text, 'actor_processing_duration_seconds_count')).toEqual([expect.stringMatching(/ 2$/)]);
});

it('shows everything once in a merged registry, also what appears after the merge', async () => {
  const { metrics, scrape } = await busySystem();
  const other = new Registry();
  add(other, Gauge, 'actor_running').set(7);
  const [first, second] = [registered(), registered()];
  const merged = Registry.merge([Registry.merge([first, other]), second]);
  metrics.createRate('orders').mark(1);
  const expected = ['actor_running 7', ...samplesOf(scrape()).filter((line) => !line.startsWith('actor_running'))];
  expect(samplesOf(await merged.metrics())).toEqual(expected);
  expect(samplesOf(await registered(merged).metrics())).toEqual(expected);
  expect(samplesOf(await Registry.merge([other]).metrics())).toEqual(['actor_running 7']);
});

it('keeps a metric up to date that the application has copied to another registry', async () => {
  const orders = (await busySystem()).metrics.createRate('orders');
  orders.mark(1);
  const copy = new Registry();
  for (const metric of registered().getMetricsAsArray()) copy.registerMetric(metric);
  await copy.metrics();
  copy.resetMetrics();
  orders.mark(1);
  expect(linesOf(await copy.metrics(), 'orders_total')).toEqual(['orders_total{actor_system="app"} 2']);
});

it.each(['resetMetrics', 'clear'])('keeps our totals through %s()', async (method) => {
  const { scrape } = await busySystem();
  const registry = registered();
  await registry.metrics();
  registry[method]();
  expect(samplesOf(await registry.metrics())).toEqual(samplesOf(scrape()));
});

it('shows each metric once until every call is undone, and then leaves nothing behind', async () => {
  const { scrape } = await busySystem();
  const { merge } = Registry;
  const registry = new Registry();
  const [first, second] = [registerWithPromClient(registry), registerWithPromClient(registry)];
  const merged = Registry.merge([registry]);
  const shown = () => Promise.all([registry, merged].map(async (it) => samplesOf(await it.metrics())));
  const all = samplesOf(scrape());
  expect(await shown()).toEqual([all, all]);
  first();
  first();
  expect(await shown()).toEqual([all, all]);
  second();
  expect(await shown()).toEqual([[], []]);
  expect([Registry.merge, Object.hasOwn(registry, 'getMetricsAsArray')]).toEqual([merge, false]);
});

it("calls a gauge's function once in a scrape, and survives its error", async () => {
  const { metrics, metric } = await busySystem();
  let calls = 0;
  metrics.createProvidingGauge('broken', () => {
    calls++;
    throw new Error('boom');
  });
  const text = await registered().metrics();
  expect([calls, text.includes('actor_running{'), text.includes('broken{')]).toEqual([1, true, false]);
  expect(metric('actorscope_errors_total')).toBeGreaterThan(0);
});

it.each([undefined, {}])('says what it takes, if given %o', (given) => {
  expect(() => registerWithPromClient(given)).toThrow('takes a registry of prom-client');
});
