import { createServer, get } from 'node:http';
import { once } from 'node:events';
import { trace } from '@opentelemetry/api';
import { loggerFor, span } from 'actorscope';
import fc from 'fast-check';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import { withoutSecrets } from '../../../src/telemetry/tracing/redaction.js';
import { actor, fail, observedSystem } from '../../support/actors.js';
import { listening } from '../../support/processes.js';
import { started } from '../../support/started.js';

it.each([
  ['/a?page=2&X-Amz-Signature=s&b=1', '/a?page=2&X-Amz-Signature=REDACTED&b=1'],
  ['/a?API_KEY=s&apiKey=s&user%5Bpassword%5D=s', '/a?API_KEY=REDACTED&apiKey=REDACTED&user%5Bpassword%5D=REDACTED'],
  ['/a?token=a;b?c=d#access_token=s', '/a?token=REDACTED#access_token=REDACTED'],
  ['/a;jsessionid=s?b=1', '/a;jsessionid=REDACTED'],
  ['/a?next=/b?sig=s&c=1', '/a?next=/b?sig=REDACTED&c=1'],
  ['/a?next=%2Fb%3Fsig%3Ds&c=%2Fd%3Fe%3D1', '/a?next=REDACTED&c=%2Fd%3Fe%3D1'],
  ['/a?next=%252Fb%253Fsig%253Ds', '/a?next=REDACTED'],
  ['no route to postgres://ann:p@ss@db/shop today', 'no route to postgres://REDACTED:REDACTED@db/shop today'],
  ['postgres://ann:a/b#c@db/shop', 'postgres://REDACTED:REDACTED@db/shop'],
  ['"https:\\/\\/ann:s@b\\/?a=1\\u0026token=s"', '"https:\\/\\/REDACTED:REDACTED@b\\/?a=1\\u0026token=REDACTED"'],
  ['http://b:8080/@ann http://[::1]:80/@ann http://b/?to=ann@c', undefined],
  ['/a?token=&keyword=tea&monkey=1&%=1 http://b/@ann a=1;b=2;c=3;d=4;e=5;f=6', undefined],
])('redacts %s', (text, redacted = text) => {
  expect(withoutSecrets(text)).toBe(redacted);
});

it('takes a secret out of any query, once and for all', () => {
  const others = fc.webQueryParameters();
  fc.assert(
    fc.property(others, others, (before, after) => {
      const redacted = withoutSecrets(`http://host/?${before}&sig=S3CRET&${after}`);
      expect([redacted.includes('S3CRET'), withoutSecrets(redacted)]).toEqual([false, redacted]);
    }),
    { seed: 16, numRuns: 500 },
  );
});

it("keeps secrets out of every library's spans under startTelemetry(), and changes no request", async () => {
  const { exported, telemetry } = await started({
    http: { redactedQueryParameters: ['Customer-No'] },
    console: { enabled: true, port: 0 },
  });
  const received = [];
  const port = await listening(createServer((request, response) => (received.push(request.url), response.end())));
  const path = '/a?access_token=S3CRET&page=2&customer_no=S3CRET';
  const url = `http://127.0.0.1:${port}${path}`;
  await (await fetch(url)).text();
  await once((await once(get(url), 'response'))[0].resume(), 'end');
  const own = trace.getTracer('library').startSpan(`GET ${url}`, { attributes: { 'http.url': url } });
  const running = await fetch(`${telemetry.consoleUrl}api/trace?id=${own.spanContext().traceId}`);
  own.setAttribute('urls', [url]).addEvent('redirect', { to: url }).setStatus({ code: 2, message: url }).end();

  const spans = await exported();
  expect([received, spans.length]).toEqual([[path, path], 5]);
  expect(JSON.stringify(spans) + (await running.text())).not.toContain('S3CRET');
  expect(spans.flatMap(({ attributes }) => attributes['url.query']?.replace('?', '') ?? [])).toEqual(
    Array(3).fill('access_token=REDACTED&page=2&customer_no=REDACTED'),
  );
});

it('keeps them out of errors, log lines and messages under any SDK, also where a text is cut', async () => {
  const { system, clock, spans } = observedSystem({ tracing: { messageFormat: 'string' } });
  const text = `http://bank/?sig=S3CRET ${'x'.repeat(980)} http://ann:S3CRET${'0'.repeat(50)}@bank/`;
  const receive = (_, __, context) => (loggerFor(context).info(text), fail(new Error(text, { cause: text }))());
  system.spawn(actor('Client', receive), { supervisor: 'resume' }).tell(text);
  await clock.advance();
  expect(JSON.stringify(spans())).toMatch(/^(?!.*S3CRET)(.*sig=REDACTED){5}/);
});

describe('a pino that we do not know', () => {
  const hidingHooks = (logger) =>
    new Proxy(logger, { has: (target, key) => key !== pino.symbols.hooksSym && key in target });

  it.each([
    ['is newer', (logger) => Object.assign(logger, { version: '11.0.0' })],
    ['keeps its hooks elsewhere', hidingHooks],
  ])("gives a span the line's level but not its text, if it %s", (_, change) => {
    const { system, spans, metric } = observedSystem({ logger: change(pino({}, { write() {} })) });
    span('own', () => loggerFor(system).info('private'));
    expect([spans()[0].events[0].attributes, metric('actorscope_errors_total')]).toEqual([
      { 'log.severity': 'info' },
      0,
    ]);
  });
});
