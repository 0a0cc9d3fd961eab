import { once } from 'node:events';
import { createServer, get, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import { currentSpan, metricsFor } from 'actorscope';
import express from 'express';
import fastify from 'fastify';
import { describe, expect, it, onTestFinished } from 'vitest';
import { actor } from '../support/actors.js';
import { eventually, listening } from '../support/processes.js';
import { started } from '../support/started.js';

const SERVER = 'http_server_request_duration_seconds_count';
const ok = (_, response) => response.end();

async function serving(listener, options) {
  const made = await started({ otlp: { metrics: { enabled: true } }, ...options });
  const port = await listening(typeof listener === 'function' ? createServer(listener) : await listener.server());
  const call = async (path, headers) => (
    await (await fetch(`http://127.0.0.1:${port}${path}`, { headers })).text(),
    sleep(10)
  );
  const served = async () => (await made.exported()).filter(({ kind }) => kind === 2);
  return { ...made, port, call, served, scrape: async () => (await fetch(made.telemetry.metricsUrl)).text() };
}

function expressApp() {
  const items = express.Router().get('/', ok).get('/:item', ok);
  const shops = express.Router().use('/:shop/items', items);
  const admin = express().get('/users/:id', ok);
  const failing = express.Router().get('/:id', (_, __, next) => next(new Error('boom')));
  // Express knows an error handler by its four parameters.
  const onError = Object.defineProperty((_, __, response) => response.status(500).end(), 'length', { value: 4 });
  return express()
    .get('/users/:id', ok)
    .use('/shops', shops)
    .use('/old', items)
    .use(/^\/v\d+/, items)
    .use('/admin', admin)
    .use('/fail', failing)
    .use(onError);
}

describe('the route', () => {
  it.each([
    ['/users/7?x=1', '/users/:id'],
    ['/shops/items/items/3', '/shops/:shop/items/:item'],
    ['/SHOPS/a%20b/items', '/shops/:shop/items'],
    ['/old/3', '/old/:item'],
    ['/admin/users/7', '/admin/users/:id'],
    ['/fail/7', '/fail/:id'],
    ['/v7/3', undefined],
    ['/nowhere/7', undefined],
  ])('of %s in Express is %s', async (path, route) => {
    const { call, served, metric } = await serving(expressApp());
    await call(path);
    expect((await served()).map(({ name, attributes }) => [name, attributes['http.route']])).toEqual([['GET', route]]);
    expect(metric(SERVER, { http_route: route ?? '' })).toBe(1);
  });

  it('is found in Fastify, for a request that is not sampled too', async () => {
    const app = fastify().register(async (inner) => inner.get('/:id', async () => 'ok'), { prefix: '/users' });
    onTestFinished(() => app.close());
    const { call, metric } = await serving(
      { server: () => app.ready().then(() => app.server) },
      { sampler: { type: 'never' } },
    );
    await call('/users/7');
    expect(metric(SERVER, { http_route: '/users/:id', http_response_status_code: '200' })).toBe(1);
  });

  it('names the span if that is asked for, with an operation and tags, unless the application has named it', async () => {
    const app = expressApp().get('/own', (_, response) => (currentSpan().updateName('mine'), response.end()));
    const http = {
      server: { spanName: 'route', operation: 'serve', tags: { a: 'in' } },
      client: { operation: 'call', tags: { a: 'out' } },
    };
    const { call, exported, port } = await serving(app, { http });
    for (const path of ['/users/7', '/own']) await call(path);
    await once((await once(get(`http://127.0.0.1:${port}/nowhere`), 'response'))[0].resume(), 'end');
    await sleep(10);
    const names = new Set((await exported()).map(({ name, attributes }) => `${name} ${attributes.a}`));
    expect([...names].sort()).toEqual(['call: GET out', 'mine in', 'serve: GET /users/:id in', 'serve: GET in']);
  });
});

it('counts both sides, under the conventional names in Prometheus and over OTLP', async () => {
  const { call, scrape, port, telemetry, receiver } = await serving((_, response) => response.writeHead(503).end());
  await call('/orders/7');
  const common =
    'error_type="503",http_request_method="GET",http_response_status_code="503",network_protocol_version="1.1"';
  expect(await scrape()).toContain(`${SERVER}{${common},url_scheme="http"} 1`);
  expect(await scrape()).toMatch(
    new RegExp(
      `^http_client_request_duration_seconds_count.*server_address="127.0.0.1",server_port="${port}".* 1$`,
      'm',
    ),
  );
  await telemetry.flush();
  const { histogram, unit } = receiver.metrics.find(({ name }) => name === 'http.server.request.duration');
  expect([unit, histogram.dataPoints[0].explicitBounds.length]).toEqual(['s', 14]);
  expect(histogram.dataPoints[0].attributes).toContainEqual({
    key: 'http.response.status_code',
    value: { intValue: 503 },
  });
});

it('gives no status to a request whose client has left', async () => {
  const request = new AbortController();
  const { port, metric } = await serving(() => request.abort());
  await fetch(`http://127.0.0.1:${port}`, request).catch(() => {});
  await eventually(() => expect(metric(SERVER, { error_type: 'aborted', http_response_status_code: '' })).toBe(1));
  expect(metric('http_client_request_duration_seconds_count', { error_type: 'aborted' })).toBe(1);
});

it('has a limit on routes, with exact totals', async () => {
  const app = express();
  for (let n = 0; n < 510; n++) app.get(`/${n}`, ok);
  const { port, metric } = await serving(app, { http: { client: { metrics: false } } });
  for (let n = 0; n < 510; n++) await (await fetch(`http://127.0.0.1:${port}/${n}`)).text();
  await eventually(() => expect([metric(SERVER), metric(SERVER, { http_route: '_other' })]).toEqual([510, 10]));
  expect(metric('http_client_request_duration_seconds_count')).toBeUndefined();
});

it("yields to an application's instrument of the same name", async () => {
  const { call, scrape, messages } = await serving(ok);
  metrics.getMeter('mine').createHistogram('http_server_request_duration_seconds').record(1);
  await call('/');
  expect([(await scrape()).match(/^http_server_request_duration_seconds_count.*/gm), messages()]).toEqual([
    [`${SERVER}{otel_scope_name="mine"} 1`],
    [],
  ]);
});

it.each([
  [['jaeger'], 1],
  [['w3c'], 0],
])('under the formats %j, jaeger-debug-id forces %d traces', async (propagation, forced) => {
  const { call, served } = await serving(ok, {
    propagation,
    sampler: { type: 'never' },
    http: { client: { enabled: false } },
  });
  await call('/', { 'jaeger-debug-id': 'find-me' });
  expect((await served()).map(({ attributes }) => attributes['jaeger-debug-id'])).toEqual(
    Array(forced).fill('find-me'),
  );
});

it("has the process's metrics, and the tags on every series but where it has that label", async () => {
  const { scrape, system, clock, telemetry, receiver } = await serving(ok, {
    processMetrics: true,
    metricTags: { team: 'a', actor_class: 'none' },
  });
  system.spawn(actor('Worker')).tell(1);
  await clock.advance();
  const wanted = [
    'nodejs_eventloop_delay_p99',
    'nodejs_eventloop_utilization',
    'v8js_memory_heap_used',
    'process_cpu_time_total',
    'process_memory_usage',
  ];
  await eventually(async () => {
    await sleep(150);
    const series = (await scrape()).match(/^\w.*/gm);
    expect(wanted.filter((name) => !series.some((line) => line.startsWith(`${name}{`)))).toEqual([]);
    expect(series.filter((line) => !line.includes('team="a"') || line.match(/actor_class=/g).length !== 1)).toEqual([]);
    expect(series.find((line) => line.startsWith('actor_running'))).toContain('actor_class="Worker"');
  });
  await telemetry.flush();
  for (const name of ['actor_running', 'process.memory.usage'])
    expect(receiver.metrics.find((it) => it.name === name).gauge.dataPoints[0].attributes).toContainEqual({
      key: 'team',
      value: { stringValue: 'a' },
    });
});

it('makes no two series the same by a tag', async () => {
  const { scrape, system } = await serving(ok, { metricTags: { region: 'eu' } });
  for (const tags of [{}, { region: 'eu' }]) {
    metrics.getMeter('mine').createCounter('orders').add(1, tags);
    metricsFor(system).createRate('paid').withTags(tags).mark();
  }
  const series = (await scrape()).match(/^(orders|paid)_total\S*/gm);
  expect([series.length, new Set(series).size]).toEqual([4, 4]);
});

it('is not ready without a required actor', async () => {
  const { system, clock, telemetry } = await started({ readiness: { requiredActors: '/user/rates' } });
  const ready = async () => (await clock.advance(), (await fetch(new URL('/ready', telemetry.metricsUrl))).text());
  const rates = system.spawn(
    actor('Rates', () => JSON.parse('')),
    { name: 'rates', supervisor: 'stop' },
  );
  expect(await ready()).toBe('OK\n');
  rates.tell(1);
  expect(await ready()).toBe('Actor 1 of readiness.required-actors is not running.\n');
});

it.each([
  ['upgrade', { headers: { connection: 'upgrade', upgrade: 'websocket' } }, 101],
  ['connect', { method: 'CONNECT', path: 'example:1' }, 200],
])('counts a call that is answered by %s as a success', async (event, options, status) => {
  const { metric, exported } = await started();
  const answer = `HTTP/1.1 ${status} OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n`;
  const port = await listening(createServer().on(event, (_, socket) => socket.end(answer)));
  const [, socket] = await once(request({ host: '127.0.0.1', port, ...options }).end(), event);
  socket.destroy();
  const count = (labels) => metric('http_client_request_duration_seconds_count', labels);
  expect([count({ http_response_status_code: String(status) }), count({ error_type: 'aborted' })]).toEqual([
    1,
    undefined,
  ]);
  expect(await exported()).toMatchObject([{ attributes: { 'http.response.status_code': status } }]);
});
