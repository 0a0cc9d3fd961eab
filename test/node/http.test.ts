import { mdc, span, traceToken, withNewTrace } from 'actorscope';
import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { describe, expect, it, vi } from 'vitest';
import { actor, obey } from '../support/actors.js';
import { ancestry, otlpReceiver } from '../support/otlp-receiver.js';
import { listening, startScript } from '../support/processes.js';
import { started } from '../support/started.js';

describe('two processes', () => {
  async function pair(frontArguments, backArguments, settings) {
    const receiver = await otlpReceiver();
    const services = [frontArguments, backArguments].map((args, index) =>
      startScript('test/node/service.ts', args, {
        env: { OTEL_SERVICE_NAME: ['front', 'back'][index], OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, ...settings },
      }),
    );
    const [front, back] = await Promise.all(services.map(({ printed }) => printed(/^(http\S+)\n/)));
    const call = async (query, headers) => {
      const options = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json', ...headers } };
      return (await fetch(`${front}/?${new URLSearchParams({ next: back, ...query })}`, options)).json();
    };
    return { call, spans: () => Promise.all(services.map(({ stop }) => stop())).then(() => receiver.spans) };
  }

  const [ask, receive] = ['actor.ask: Clerk.Serve', 'actor.receive: Clerk.Serve'];
  const deepest = (spans) =>
    spans.find(({ name, resource }) => name === receive && resource['service.name'] === 'back');

  it.each([
    ['http', 'get', 'express'],
    ['express', 'fetch', 'fastify'],
    ['fastify', 'get', 'http'],
  ])('give one trace: %s calls by %s, and %s answers', async (front, client, back) => {
    const { call, spans } = await pair([front, client], [back], {});
    const answer = await call();
    const all = await spans();
    expect([ancestry(all, deepest(all)), all.length]).toEqual([['POST', ask, receive, 'GET', 'GET', ask, receive], 7]);
    expect([answer.token, answer.next.token]).toEqual([all[0].traceId, all[0].traceId]);
  });

  it('are forced past a never sampler by the debug header, and pass on the token and the named fields', async () => {
    const settings = {
      ACTORSCOPE_SAMPLER__TYPE: 'never',
      ACTORSCOPE_HTTP__DEBUG_HEADER: 'X-Debug',
      ACTORSCOPE_MDC__PROPAGATE: 'tenant',
    };
    const { call, spans } = await pair(['http', 'fetch'], ['http'], settings);
    const unsampled = await call({ token: 'order 1, ü;=', tenant: 'a b', secret: 's' });
    expect(unsampled.next).toEqual({ token: 'order 1, ü;=', fields: { tenant: 'a b' } });
    await call({}, { 'x-debug': 'ticket-7' });
    const all = await spans();
    expect([ancestry(all, deepest(all)).length, all.length]).toEqual([7, 7]);
    expect(all.find(({ name }) => name === 'POST').attributes['actorscope.debug']).toBe('ticket-7');
  });
});

describe('in one process', () => {
  async function served(options, settings) {
    const made = await started(options, settings);
    const ref = made.system.spawn(actor('A', obey));
    const server = http.createServer(async ({ headers }, response) => {
      const first = traceToken();
      const seen = await ref.ask((_, sender) =>
        sender.tell({ headers, first, token: traceToken(), fields: mdc.entries() }),
      );
      response.end(JSON.stringify(seen));
    });
    const origin = `http://127.0.0.1:${await listening(server)}`;
    const get = (path, headers) =>
      once(http.get(origin + path, { headers }), 'response').then(([response]) => json(response));
    // A server span ends when its response has closed, which may be after the client has read it.
    const names = async () =>
      (await once(server.close(), 'close').then(made.exported)).map(({ name, kind }) =>
        name === 'GET' ? ['server', 'client'][kind - 2] : name.split(':')[0],
      );
    return { ...made, origin, get, names };
  }
  const NO_CLIENT = { client: { enabled: false } };
  const [traceId, spanId] = ['a'.repeat(32), 'b'.repeat(16)];

  it.each([
    ['w3c', { traceparent: `00-${traceId}-${spanId}-01` }],
    ['b3', { b3: `${traceId}-${spanId}-1` }],
    ['b3-multi', { 'x-b3-traceid': traceId, 'x-b3-spanid': spanId, 'x-b3-sampled': '1' }],
    ['jaeger', { 'uber-trace-id': `${traceId}:${spanId}:0:1` }],
  ])('reads and writes %s headers', async (propagation, headers) => {
    const reading = await served({ propagation, sampler: { type: 'never' }, http: NO_CLIENT });
    expect((await reading.get('/', headers)).token).toBe(traceId);
    expect(await reading.names()).toHaveLength(3);
    expect(reading.receiver.spans.find(({ name }) => name === 'GET')).toMatchObject({ traceId, parentSpanId: spanId });
    await reading.telemetry.shutdown();

    const sent = (await (await served({ propagation })).get('/')).headers;
    expect(Object.keys(sent).filter((name) => !['host', 'connection'].includes(name))).toEqual(Object.keys(headers));
  });

  it("does not follow a caller's decision when told not to", async () => {
    const { get, names } = await served({ sampler: { type: 'never', followRemoteParent: false }, http: NO_CLIENT });
    expect((await get('/', { traceparent: `00-${traceId}-${spanId}-01` })).token).toBe(traceId);
    expect(await names()).toEqual([]);
  });

  const inner = ['actor.ask', 'actor.receive'];
  it.each([
    [{}, ['client', 'server', ...inner]],
    [{ server: { enabled: false } }, ['client', ...inner]],
    [NO_CLIENT, ['server', ...inner]],
    [{ server: { paths: { excludes: '/health' } } }, ['client']],
    [{ server: { paths: { includes: '/api/**' } } }, ['client']],
    [{ server: { hosts: { excludes: '127.0.0.1:*' } } }, ['client']],
    [{ server: { hosts: { includes: 'shop.example:*' } } }, ['client']],
    [{ client: { paths: { excludes: '/health' } } }, ['server', ...inner]],
    [{ client: { paths: { includes: '/api/**' } } }, ['server', ...inner]],
    [{ client: { hosts: { excludes: '127.0.0.1:*' } } }, ['server', ...inner]],
    [{ client: { hosts: { includes: 'shop.example:*' } } }, ['server', ...inner]],
  ])('selects with %j', async (selection, each) => {
    const { get, origin, names } = await served({ http: selection });
    await get('/health?deep=1');
    await (await fetch(`${origin}/health?deep=1`)).json();
    expect((await names()).sort()).toEqual([...each, ...each].sort());
  });

  it('leaves out our endpoint and our exports', async () => {
    const { telemetry, exported } = await started({ otlp: { metrics: { enabled: true } } });
    span('only', () => {});
    await (await fetch(telemetry.metricsUrl)).text();
    await exported();
    expect((await exported()).map(({ name }) => name)).toEqual(['only']);
  });

  it('limits the debug header, which is off by default, and auto-traces what it forces', async () => {
    vi.spyOn(performance, 'now').mockReturnValue(0);
    const untraced = { tracing: { actors: { includes: [] }, autoTrace: 'when-debug' } };
    const usual = await served({ http: NO_CLIENT }, untraced);
    await usual.get('/', { 'x-debug': '1' });
    expect(await usual.names()).toEqual(['server']);
    await usual.telemetry.shutdown();

    const { get, names } = await served(
      { sampler: { type: 'never' }, http: { ...NO_CLIENT, debugHeader: 'x-debug', debugTracesPerSecond: 2 } },
      untraced,
    );
    for (let n = 0; n < 5; n++) await get('/', { 'x-debug': '1', traceparent: `00-${traceId}-${spanId}-00` });
    expect((await names()).sort()).toEqual([...inner, 'server', ...inner, 'server'].sort());
  });

  it('gives a request one token, and passes one on, with tracing off', async () => {
    vi.stubEnv('ACTORSCOPE_TRACING__ENABLED', 'off');
    const { get } = await served();
    const { first, token } = await get('/');
    expect([first, token]).toEqual([expect.stringMatching(/^\w{32}$/), first]);
    expect((await withNewTrace('flow', () => get('/'), { token: 't' })).token).toBe('t');
  });

  it("takes from a caller's baggage only the named fields, and no more than the limits", async () => {
    const { get } = await served({ mdc: { propagate: ['tenant'] }, http: NO_CLIENT });
    const { token, fields } = await get('/', {
      baggage: `actorscope.token=${'t'.repeat(999)},tenant=${'x'.repeat(999)},level=fatal`,
    });
    expect([token, fields]).toEqual(['t'.repeat(256), { tenant: 'x'.repeat(256) }]);
  });
});

it("leaves a WebSocket's handshake in its caller's flow, and begins a flow for each message that arrives", async () => {
  const { system, clock } = await started();
  const seen = [];
  const note = () => void seen.push([traceToken(), mdc.get('user')]);
  const quotes = system.spawn(actor('Quotes', note));
  const server = http.createServer().on('upgrade', (_, socket) => {
    socket.write('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n');
    socket.pipe(socket);
  });
  const options = {
    host: '127.0.0.1',
    port: await listening(server),
    headers: { Connection: 'Upgrade', Upgrade: 'websocket' },
  };
  const open = () => once(http.get(options).on('upgrade', note), 'upgrade');
  const [, socket] = await mdc.run({ user: 'ada' }, () => withNewTrace('login', open, { token: 'login' }));
  socket.on('data', () => quotes.tell('quote'));
  for (let sent = 0; sent < 2; sent++) await once((socket.write('quote'), socket), 'data');
  socket.end();
  await clock.advance(0);
  expect([seen.map(([, user]) => user), seen[0][0], new Set(seen.map(([token]) => token)).size]).toEqual([
    ['ada', undefined, undefined],
    'login',
    3,
  ]);
});
