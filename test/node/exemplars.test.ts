import { setImmediate } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { instrument, keepTrace, span, withNewTrace } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import { expect, it, onTestFinished } from 'vitest';
import { actor, echo, fail } from '../support/actors.js';
import { keeping } from '../support/kept.js';
import { started } from '../support/started.js';

const OPEN_METRICS = { accept: 'application/openmetrics-text' };
const scrape = async ({ metricsUrl }, headers = OPEN_METRICS) => (await fetch(metricsUrl, { headers })).text();
const exemplarsIn = (text) =>
  [
    ...text.matchAll(
      /^(\w+)\{.*?(?:le="([^"]+)")?\} \d+ # \{trace_id="(\w{32})",span_id="(\w{16})"\} (\S+) \d{10}\.\d+$/gm,
    ),
  ].map(([, name, le, traceId, spanId, value]) => ({ name, le, traceId, spanId, value: Number(value) }));

it.each([
  [
    'application/openmetrics-text;version=1.0.0,application/openmetrics-text;version=0.0.1;q=0.75,text/plain;version=0.0.4;q=0.5',
    true,
  ],
  [
    'application/openmetrics-text;version=1.0.0;escaping=allow-utf-8;q=0.6,text/plain;version=1.0.0;q=0.4,*/*;q=0.2',
    true,
  ],
  ['text/plain;version=0.0.4;q=0.6, application/openmetrics-text; version=1.0.0; q=0.5', false],
  ['application/openmetrics-text;version=2.0.0', false],
  ['application/openmetrics-text;q=0', false],
  ['*/*', false],
])('answers accept: %s in OpenMetrics: %s', async (accept, open) => {
  const response = await fetch((await started()).telemetry.metricsUrl, { headers: { accept } });
  expect([
    response.headers.get('content-type').includes('openmetrics'),
    (await response.text()).endsWith('\n# EOF\n'),
  ]).toEqual([open, open]);
});

it('has the same series in both formats, under heads that OpenMetrics allows', async () => {
  const { telemetry, system, clock, exported } = await started();
  const meter = metrics.getMeter('library');
  meter.createGauge('jobs', { description: 'a "gauge"', unit: 'ms' }).record(1);
  meter.createCounter('jobs_total', { description: 'a counter' }).add(1);
  system.spawn(actor('Worker')).tell(1);
  await clock.advance().then(exported);
  const [open, plain] = [await scrape(telemetry), await scrape(telemetry, {})];
  const series = (text) => text.split('\n').filter((line) => /^(?!#|actorscope_tail_sampling_memory_bytes)/.test(line));
  expect(series(open).map((line) => line.replace(/ # \{.*/, ''))).toEqual(series(plain));
  expect(open.match(/^# \w+ (jobs|actor_messages_processed).*/gm).slice(1)).toEqual([
    '# TYPE actor_messages_processed counter',
    '# HELP jobs a \\"gauge\\"',
    '# TYPE jobs gauge',
    '# HELP jobs_total a counter',
    '# TYPE jobs_total unknown',
  ]);
});

it.each([
  ['sampled', started],
  ['kept', keeping],
])('gives the spans of a %s trace to the buckets and counters that they count in, once exported', async (_, start) => {
  const { telemetry, system, clock, exported } = await start();
  const last = system.spawn(
    actor('Last', () => clock.sleep(200).then(fail())),
    { supervisor: 'resume' },
  );
  span('work', () => last.ask(1)).catch(() => {});
  await clock.advance(300);
  expect(exemplarsIn(await scrape(telemetry))).toEqual([]);
  const spans = await exported();
  const found = exemplarsIn(await scrape(telemetry)).map(({ name, le, value, traceId, spanId }) => {
    const { name: spanName } = spans.find((it) => it.traceId === traceId && it.spanId === spanId);
    return `${name} ${le} ${value} ${spanName}`;
  });
  expect(found.sort()).toEqual([
    'actor_ask_duration_seconds_bucket 0.25 0.2 actor.ask: Last.number',
    'actor_errors_total undefined 1 actor.receive: Last.number',
    'actor_mailbox_duration_seconds_bucket 0.00001 0 actor.receive: Last.number',
    'actor_processing_duration_seconds_bucket 0.25 0.2 actor.receive: Last.number',
    'span_processing_duration_seconds_bucket 0.25 0.2 work',
  ]);
});

it('gives one for a handler that had ended before its trace was kept', async () => {
  const { telemetry, exported } = await keeping();
  const system = instrument(new ActorSystem('real'), { configFile: false });
  onTestFinished(() => system.terminate());
  await withNewTrace('request', () =>
    system
      .spawn(actor('Echo', echo))
      .ask(1)
      .then(() => setImmediate())
      .then(keepTrace),
  );
  const { spanId } = (await exported()).find(({ name }) => name.startsWith('actor.receive'));
  const text = await scrape(telemetry);
  const sum = Number(/^actor_processing_duration_seconds_sum.* (\S+)$/m.exec(text)[1]);
  expect(exemplarsIn(text).find(({ name }) => name.startsWith('actor_processing'))).toMatchObject({
    spanId,
    value: sum,
  });
});

it.each([
  ['refused', (response) => response.writeHead(400).end()],
  ['rejected in part', (response) => response.end('{"partialSuccess":{"rejectedSpans":"1"}}')],
])('gives none of spans that were %s', async (_, answer) => {
  const { telemetry, system, clock, exported, receiver, metric } = await started();
  receiver.answer = answer;
  system.spawn(actor('Worker')).tell(1);
  await clock.advance().then(exported);
  expect(metric('actorscope_spans_dropped_total')).toBeGreaterThan(0);
  expect(await scrape(telemetry)).not.toContain('trace_id');
});
