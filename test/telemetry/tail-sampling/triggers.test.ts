import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { SpanStatusCode, trace } from '@opentelemetry/api';
import { instrument, keepTrace, loggerFor, pinoMixin, span, traceToken, withNewTrace } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { actor, echo, fail, obey } from '../../support/actors.js';
import { forest, keeping, KEPT, milliseconds, reasons } from '../../support/kept.js';
import { eventually, listening } from '../../support/processes.js';

const RECEIVE = 'actor.receive: Worker.function';

describe('what keeps a trace', () => {
  const stopped = (context) => {
    const child = context.spawn(actor('Child'));
    context.stop(child);
    child.tell('late');
  };
  const failedQuery = () => trace.getTracer('pg').startSpan('query').setStatus({ code: SpanStatusCode.ERROR }).end();

  it.each([
    ['nothing', () => () => {}, []],
    ['a warning', () => (context) => loggerFor(context).warn('odd'), []],
    ['a reply to nobody', () => (_, sender) => sender.tell('ok'), []],
    ['a handler of just the latency', (clock) => () => clock.sleep(1000), []],
    ['a failure', () => fail(), ['failure']],
    ['a failure after an await', (clock) => () => clock.sleep(5).then(fail()), ['failure']],
    ['a failed span()', () => () => span('try', async () => fail()()).catch(() => {}), ['failure']],
    ["another library's failed span", () => failedQuery, ['failure']],
    ['a failed hook', () => (context) => void context.spawn(actor('Child', obey, { preStart: fail() })), ['failure']],
    [
      'a timeout',
      () => (context) =>
        void context
          .spawn(actor('Mute'))
          .ask(1, { timeout: 5 })
          .catch(() => {}),
      ['ask-timeout'],
    ],
    ['a dead letter', () => stopped, ['dead-letter']],
    ['an error line', () => (context) => loggerFor(context).error('bad'), ['error-log']],
    ['one of any pino logger', () => () => pino({ mixin: pinoMixin }, { write() {} }).fatal('bad'), ['error-log']],
    ['a slow handler', (clock) => () => clock.sleep(1001), ['slow']],
    ['a stuck one', (clock) => () => clock.sleep(9000), ['threshold']],
    ['keepTrace()', () => () => void keepTrace(), ['manual']],
  ])('%s', async (_, work, expected) => {
    const { system, clock, exported, metric } = await keeping();
    system.spawn(actor('Worker', obey)).tell(work(clock));
    await clock.advance(10_000);
    const spans = await exported();
    expect([reasons(spans), forest(spans)[0]]).toEqual([expected, expected[0] && RECEIVE]);
    expect(metric('actorscope_traces_kept_total', expected[0] && { reason: expected[0] })).toBe(expected.length);
    expect(metric('actorscope_errors_total')).toBe(0);
  });

  it('a long wait, and an ask that is slow although no one step is', async () => {
    const { system, clock, exported } = await keeping();
    const worker = system.spawn(actor('Worker', (_, sender) => clock.sleep(600).then(() => sender.tell('ok'))));
    worker.tell({ type: 'First' });
    void worker.ask({ type: 'Second' });
    worker.tell({ type: 'Third' });
    await clock.advance(2000);
    const spans = await exported();
    expect(
      forest(spans, ({ name, attributes }) => `${name} ${attributes[KEPT]} ${attributes['actor.mailbox.duration']}`),
    ).toEqual([
      'actor.ask: Worker.Second slow undefined',
      '  actor.receive: Worker.Second undefined 0.6',
      'actor.receive: Worker.Third slow 1.2',
    ]);
  });

  it('keepTrace() says whether the trace is exported', async () => {
    await keeping({ tracesPerSecond: 1 });
    const answers = Array.from({ length: 10 }, () => withNewTrace('flow', () => [keepTrace(), keepTrace()].join()));
    expect([keepTrace(), answers[0], answers[9]]).toEqual([false, 'true,true', 'false,false']);
  });

  it.each([
    ['off', { tailSampling: { enabled: false } }],
    ['under the never sampler', { sampler: { type: 'never' } }],
  ])('nothing, %s', async (_, options) => {
    const { system, clock, exported, metric } = await keeping({}, {}, options);
    system.spawn(actor('Worker', obey)).tell(fail());
    await clock.advance();
    expect([
      withNewTrace('flow', keepTrace),
      await exported(),
      metric('actorscope_tail_sampling_memory_bytes'),
    ]).toEqual([false, [], undefined]);
  });

  it.each([
    ['tracing is off', { enabled: false }],
    ['the actor may begin no trace', { start: { excludes: '**' } }],
    ['the message may begin none', { messages: { excludes: 'function' } }],
    ['the filter refuses it', { filter: () => false }],
  ])('no failure where %s', async (_, tracing) => {
    const { system, clock, exported } = await keeping({}, { tracing });
    system.spawn(actor('Worker', obey), { supervisor: 'resume' }).tell(fail());
    await clock.advance();
    expect(await exported()).toEqual([]);
  });
});

describe('over HTTP', () => {
  async function service(tailSampling, handle, options) {
    const made = await keeping(tailSampling, {}, options);
    const system = instrument(new ActorSystem('web'), { configFile: false, logger: pino({}, { write() {} }) });
    onTestFinished(() => system.terminate());
    const worker = system.spawn(actor('Worker', obey));
    const port = await listening(createServer((request, response) => handle(response, worker, request)));
    return {
      ...made,
      call: (path = '/', headers) => fetch(`http://127.0.0.1:${port}${path}`, { headers }).then((it) => it.text()),
    };
  }
  const serverOnly = { http: { client: { enabled: false } } };

  it.each([
    [200, []],
    [404, []],
    [503, ['GET', '  GET']],
  ])('a status of %d keeps %j, as the caller and the server are in one process', async (status, tree) => {
    const { call, exported } = await service({}, (response) => response.writeHead(status).end());
    await call('/pay?token=secret');
    await sleep(20);
    const spans = await exported();
    expect(forest(spans)).toEqual(tree);
    for (const { attributes } of spans)
      expect(attributes).toMatchObject({ [KEPT]: 'http-5xx', 'http.response.status_code': 503 });
    expect(JSON.stringify(spans)).not.toContain('secret');
  });

  it('keeps a request whose failure comes behind a tell and a timer, after the answer', async () => {
    const { call, exported } = await service(
      {},
      (response, worker) => {
        worker.tell(() => void setTimeout(() => worker.tell(fail(new RangeError('late'))), 50));
        response.end(traceToken());
      },
      serverOnly,
    );
    const token = await call();
    await eventually(async () => expect(await exported()).toHaveLength(4));
    const spans = await exported();
    expect(forest(spans)).toEqual(['GET', `  ${RECEIVE}`, `    ${RECEIVE}`, '      actor.restart: Worker']);
    expect(new Set(spans.map(({ traceId }) => traceId))).toEqual(new Set([token]));
    const [server, failed] = [spans.find(({ name }) => name === 'GET'), spans.find(({ status }) => status.code === 2)];
    expect(BigInt(failed.startTimeUnixNano) - BigInt(server.startTimeUnixNano)).toBeGreaterThan(45e6);
    expect(Math.abs(Number(server.startTimeUnixNano) / 1e6 - Date.now())).toBeLessThan(60_000);
    expect(failed.events.map(({ name }) => name)).toEqual(['exception']);
  });

  it("keeps a slow request under its caller's unsampled span, and marks later calls as sampled", async () => {
    const seen = [];
    const other = await listening(
      createServer((request, response) => (seen.push(request.headers.traceparent), response.end())),
    );
    const onward = () => fetch(`http://127.0.0.1:${other}`).then((it) => it.text());
    const { call, exported } = await service(
      { latency: 400 },
      async (response, worker) => {
        await onward();
        await worker.ask((_, sender) => sleep(450).then(() => sender.tell('ok')));
        await onward();
        response.end();
      },
      { http: { client: { paths: { excludes: '/outer' } } } },
    );
    const [traceId, parent] = ['a'.repeat(32), 'b'.repeat(16)];
    await call('/outer', { traceparent: `00-${traceId}-${parent}-00` });
    await eventually(async () => expect(await exported()).toHaveLength(7));
    const spans = await exported();
    expect(forest([...spans, { name: 'caller', traceId, spanId: parent }])).toEqual([
      'caller',
      '  GET',
      '    GET',
      '      GET',
      '    GET',
      '      GET',
      '    actor.ask: Worker.function',
      `      ${RECEIVE}`,
    ]);
    expect(seen.map((header) => header.slice(-2))).toEqual(['00', '01']);
    expect(milliseconds(spans.find(({ parentSpanId }) => parentSpanId === parent))).toBeGreaterThan(440);
  });
});

it('gives the contents of the failed message alone, if they are asked for', async () => {
  const { system, clock, exported } = await keeping({}, { tracing: { messageFormat: 'string' } });
  const last = system.spawn(actor('Last', fail()), { supervisor: 'resume' });
  system.spawn(actor('First', () => last.tell('second'))).tell('first');
  await clock.advance();
  expect(forest(await exported(), ({ attributes }) => attributes['actor.message'])).toEqual(['undefined', '  second']);
});

it('leaves a sampled trace as it is', async () => {
  const { system, clock, exported, metric } = await keeping({}, {}, { sampler: { type: 'always' } });
  await Promise.all([system.spawn(actor('Echo', echo)).ask(1).then(keepTrace), clock.advance()]);
  system.spawn(actor('Worker', obey)).tell(fail());
  await clock.advance(1000);
  expect([reasons(await exported()), metric('actorscope_traces_kept_total')]).toEqual([[undefined, undefined], 0]);
});
