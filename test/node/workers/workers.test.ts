import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { otlpReceiver } from '../../support/otlp-receiver.js';
import { eventually } from '../../support/processes.js';
import { request, twoWorkers } from '../../support/workers.js';

const TOKEN = 'a-token-of-enough-length';

async function totals(url, headers) {
  const { text } = await request(url, headers);
  const samples = text.matchAll(/^actor_messages_processed_total\{.*?(?:actorscope_worker="(\d+)")?\} (\d+)$/gm);
  return Object.fromEntries([...samples].map(([, worker = 'none', value]) => [worker, Number(value)]));
}

/** What six requests in a row give, with each different answer once. */
async function answers(ask) {
  const seen = new Set();
  for (let n = 0; n < 6; n++) seen.add(JSON.stringify(await ask()));
  return [...seen].map((text) => JSON.parse(text));
}

it('gives every worker in each scrape, also after one has died or its socket was cleaned away', async () => {
  const { metricsUrl, tell, replace, folder, output } = await twoWorkers();
  await Promise.all([tell(1, 100), tell(2, 7)]);
  expect(await answers(() => totals(metricsUrl))).toEqual([{ 1: 100, 2: 7 }]);
  const { text } = await request(metricsUrl);
  const heads = text.match(/^# TYPE \w+/gm);
  expect([new Set(heads).size, text.match(/^(?!#|.*actorscope_worker=).+/gm)]).toEqual([heads.length, null]);
  expect([text.match(/^starts_total/gm).length, text.match(/^target_info/gm).length]).toEqual([2, 2]);

  await replace(1, 3);
  await tell(3, 5);
  expect(await answers(() => totals(metricsUrl))).toEqual([{ 2: 7, 3: 5 }]);
  for (const name of readdirSync(folder)) rmSync(join(folder, name), { recursive: true });
  await eventually(async () => expect(await answers(() => totals(metricsUrl))).toEqual([{ 2: 7, 3: 5 }]));
  expect(output.stderr).toBe('');
});

it('leaves a blocked worker out of a scrape that another has got, and says so', async () => {
  const { metricsUrl, tell, send, printed, output } = await twoWorkers();
  await Promise.all([tell(1, 1), tell(2, 2)]);
  send(2, 'block');
  await printed(/2 (blocked)/);
  // One of the two connections may be handed to the blocked worker.
  const scrapes = [1, 2].map(() => totals(metricsUrl, { 'x-prometheus-scrape-timeout-seconds': '1' }));
  expect(await Promise.race(scrapes)).toEqual({ 1: 1 });
  await Promise.all(scrapes);
  expect(output.stderr).toContain('Worker 2: It did not answer for 500 ms.');
});

it('gives each worker a port of its own, and no label, with port 0', async () => {
  const { urls, tell } = await twoWorkers({ ACTORSCOPE_PROMETHEUS__PORT: '0', ACTORSCOPE_CONSOLE__PORT: '0' });
  await Promise.all([tell(1, 100), tell(2, 7)]);
  expect(new Set(urls.flat()).size).toBe(4);
  expect(await Promise.all(urls.map(([url]) => answers(() => totals(url))))).toEqual([[{ none: 100 }], [{ none: 7 }]]);
});

it('is ready while any worker is', async () => {
  const { metricsUrl, tell } = await twoWorkers();
  const statuses = () => answers(async () => (await request(metricsUrl.replace('metrics', 'ready'))).status);
  await tell(1, 'terminate');
  expect(await statuses()).toEqual([200]);
  await tell(2, 'terminate');
  expect(await statuses()).toEqual([503]);
});

it('keeps the console on one worker, behind its token', async () => {
  const { consoleUrl, replace } = await twoWorkers({ ACTORSCOPE_CONSOLE__TOKEN: TOKEN });
  const about = (query = '', headers = { authorization: `Bearer ${TOKEN}` }) =>
    answers(async () => {
      const { status, text } = await request(`${consoleUrl}api/about${query}`, headers);
      return status === 200 ? JSON.parse(text).workers : status;
    });
  expect([
    await about(),
    await about('?worker=2'),
    await about('', {}),
    await about('', { host: 'elsewhere.example' }),
  ]).toEqual([[{ shown: 1, all: [1, 2] }], [{ shown: 2, all: [1, 2] }], [401], [403]]);
  await replace(1, 3);
  expect([await about('?worker=1'), await about()]).toEqual([[410], [{ shown: 2, all: [2, 3] }]]);
});

it('tells workers apart over OTLP and in keys, and warns of keys that are the same', async () => {
  const receiver = await otlpReceiver();
  const prefixes = new Set();
  const statsd = createSocket('udp4').on('message', (packet) => prefixes.add(String(packet).split('.')[0]));
  await once(statsd.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void statsd.close());
  const reporting = { ACTORSCOPE_STATSD__ENABLED: 'on', ACTORSCOPE_STATSD__PORT: String(statsd.address().port) };
  const { tell, output } = await twoWorkers({
    ...reporting,
    ACTORSCOPE_STATSD__PREFIX: 'shop-{worker}.',
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_RESOURCE_ATTRIBUTES: 'service.instance.id=pod',
  });
  await Promise.all([tell(1, 'flush'), tell(2, 'flush')]);
  expect(receiver.spans.map(({ resource }) => resource['service.instance.id']).sort()).toEqual(['pod-1', 'pod-2']);
  await eventually(() => expect([[...prefixes].sort(), output.stderr]).toEqual([['shop-1', 'shop-2'], '']));
  expect((await twoWorkers(reporting)).output.stderr).toContain('Put {worker} in statsd.prefix');
});

it('warns if two applications under one PM2 share a port', async () => {
  const { output } = await twoWorkers({ pm_id: '0' });
  await eventually(() => expect(output.stderr).toMatch(/"app-\d" and "app-\d" share a port.*its own prometheus.port/));
});
