import { metrics } from '@opentelemetry/api';
import { metricsFor, span } from 'actorscope';
import { expect, it } from 'vitest';
import { samplesOf } from '../../src/node/statsd-graphite/keys.js';
import { eventually } from '../support/processes.js';
import { started } from '../support/started.js';

it('sends many metrics in several requests, each point once', async () => {
  const { system, telemetry, receiver } = await started({ otlp: { metrics: { enabled: true } } });
  for (const name of 'abc') for (let n = 0; n < 1500; n++) metricsFor(system).createRate(name, { tags: { n } }).mark();
  await telemetry.flush();
  const points = receiver.metrics.filter(({ name }) => /^[abc]_total$/.test(name)).flatMap(({ sum }) => sum.dataPoints);
  expect([receiver.requests.length, points.length]).toEqual([2, 4500]);
});

it('holds later spans back for as long as a collector has asked', async () => {
  const { receiver, metric } = await started({ otlp: { timeout: 300, traces: { interval: 0 } } });
  const times = [];
  receiver.answer = (response) => (times.push(Date.now()), response.writeHead(429, { 'retry-after': '2' }).end());
  span('first', () => {});
  await eventually(() => expect(metric('actorscope_spans_dropped_total')).toBe(1));
  receiver.answer = undefined;
  span('second', () => {});
  await eventually(() => expect(receiver.spans).toMatchObject([{ name: 'second' }]));
  expect(Date.now() - times[0]).toBeGreaterThan(1900);
});

it('declares no name twice in a scrape', async () => {
  const { system, telemetry, messages } = await started();
  metricsFor(system).createRate('orders').mark(7);
  for (const name of ['orders', 'visits']) metrics.getMeter('own').createCounter(name).add(1);
  const text = await (await fetch(telemetry.metricsUrl)).text();
  expect([text.match(/^# TYPE (orders|visits)\w*/gm), messages()]).toEqual([
    ['# TYPE orders_total', '# TYPE visits_total'],
    [expect.stringContaining('orders_total is left out')],
  ]);
});

it('keeps keys apart in ASCII, with parts of bounded length', () => {
  const changes = ['東京', '大阪', '語'.repeat(200)].map((city) => ({
    type: 'gauge',
    name: 'heat',
    labels: { city },
    value: 1,
  }));
  const [samples] = samplesOf(changes, { encode: (part) => part, join: (parts) => parts.at(-1) }, null);
  expect(samples.map(({ key }) => key)).toEqual(['_u6771_u4eac', '_u5927_u962a', expect.stringMatching(/^\w{200}$/)]);
});
