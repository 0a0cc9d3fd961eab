import { instrument, loggerFor, mdc, pinoMixin, span, stopwatch, traceToken, withNewTrace } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, obey, observedSystem } from '../../support/actors.js';

function rawLogger(options) {
  const lines = [];
  return {
    lines,
    logger: pino({ base: null, timestamp: false, ...options }, { write: (line) => lines.push(line.trim()) }),
  };
}

describe('pinoMixin', () => {
  it("adds the flow's fields to any logger, and nothing outside a flow", () => {
    const { spans } = observedSystem();
    const { logger, lines } = rawLogger({ mixin: pinoMixin });
    mdc.run({ user: 'u1' }, () => span('request', () => logger.info({ once: 1 }, 'inside')));
    logger.info('outside');
    const [{ traceId, spanId }] = spans();
    expect(lines.map((line) => JSON.parse(line))).toEqual([
      {
        level: 30,
        trace_token: traceId,
        trace_id: traceId,
        span_id: spanId,
        trace_flags: '01',
        user: 'u1',
        once: 1,
        msg: 'inside',
      },
      { level: 30, msg: 'outside' },
    ]);
  });

  it('shows an unsampled flow as such', () => {
    observedSystem({}, { sampler: neverSampler() });
    const fields = span('request', () => pinoMixin());
    expect(fields).toMatchObject({ trace_flags: '00', trace_id: fields.trace_token });
  });
});

describe('loggerFor', () => {
  it('writes no key twice', async () => {
    const { logger, lines } = rawLogger({ mixin: pinoMixin, base: { service: 'shop' } });
    const system = instrument(bareSystem().system, { logger });
    const ref = system.spawn(actor('A', obey), { name: 'a' });
    const fields = { user: 'mdc', service: 'mdc', msg: 'mdc', level: 'mdc', trace_token: 'mdc', own: 'mdc' };
    const log = (context, sender) =>
      sender.tell(loggerFor(context).child({ user: 'bound' }).info({ own: 'line' }, 'hello'));
    await mdc.run(fields, () => withNewTrace('request', () => ref.ask(log), { token: 't' }));
    expect(lines).toEqual([
      '{"level":30,"service":"shop","user":"bound","trace_token":"t","mdc_user":"mdc","mdc_service":"mdc","mdc_msg":"mdc","mdc_level":"mdc","mdc_trace_token":"mdc","own":"line","actor_path":"/user/a","msg":"hello"}',
    ]);
  });

  it("keeps its base's mixin and follows its level, and leaves the base alone", () => {
    const { logger, lines } = rawLogger({ mixin: () => ({ region: 'eu' }) });
    const log = loggerFor(instrument(bareSystem().system, { logger }));
    log.debug('hidden');
    logger.level = 'debug';
    withNewTrace('request', () => (log.debug('ours'), logger.debug('base')), { token: 't' });
    expect(lines).toEqual([
      '{"level":20,"region":"eu","trace_token":"t","msg":"ours"}',
      '{"level":20,"region":"eu","msg":"base"}',
    ]);
  });

  it.each([
    [true, 3],
    [false, 0],
  ])('adds level and message, never fields, to the span (append-logs: %s)', async (appendLogs, count) => {
    const { system, clock, spans, metric } = observedSystem({ tracing: { appendLogs } });
    system.spawn(actor('A', obey)).tell((context) => {
      const log = loggerFor(context);
      log.info({ card: '4111' }, 'paid %d', 5);
      log.child({ part: 1 }).error(new Error('declined'));
      log.info({ card: '4111' });
      log.level = 'warn';
      log.info('not written');
    });
    await clock.advance();
    const events = [
      ['info', 'paid 5'],
      ['error', 'declined'],
      ['info', ''],
    ].map(([severity, message]) => ({ name: 'log', attributes: { 'log.severity': severity, 'log.message': message } }));
    expect(spans()[0].events).toEqual(events.slice(0, count));
    expect(['info', 'error'].map((level) => metric('actor_log_events_total', { level }))).toEqual([2, 1]);
  });

  it.each(['msg', '*'])('redacts in the span what the logger redacts (%s)', (path) => {
    const { system, spans } = observedSystem({ logger: rawLogger({ redact: [path] }).logger });
    span('request', () => loggerFor(system).info('secret'));
    expect(spans()[0].events[0].attributes['log.message']).toBe('[Redacted]');
  });

  const scrub = (text) => text.replace('secret', '***');
  it.each([
    ['a hook', { hooks: { streamWrite: scrub } }, 'is ***'],
    ['a serializer', { serializers: { msg: scrub } }, 'is ***'],
    ['a formatter', { formatters: { log: ({ msg }) => ({ msg: scrub(msg) }) }, nestedKey: 'own' }, 'is ***'],
    ['a hook that does not write JSON', { hooks: { streamWrite: () => 'hidden' } }, ''],
  ])('keeps from the span what %s scrubs', (_, options, shown) => {
    const { system, spans } = observedSystem({ logger: rawLogger(options).logger });
    span('request', () => loggerFor(system).info({ msg: 'is secret' }));
    expect(spans()[0].events[0].attributes['log.message']).toBe(shown);
  });

  it('gives each event its own message when a destination logs too', () => {
    const write = (line) => line.includes('outer') && loggerFor(system).info('inner');
    const { system, spans } = observedSystem({ logger: pino({}, { write }) });
    span('request', () => loggerFor(system).info('outer'));
    expect(spans()[0].events.map(({ attributes }) => attributes['log.message'])).toEqual(['inner', 'outer']);
  });
});

describe.each([
  ['no SDK', () => instrument(bareSystem().system)],
  ['tracing off', () => observedSystem({ tracing: { enabled: false } }).system],
])('with %s', (_, makeSystem) => {
  it('tokens and fields follow each flow', async () => {
    const system = makeSystem();
    const last = system.spawn(
      actor('B', async (first, sender) =>
        sender.tell({ same: first === (await Promise.resolve().then(traceToken)), token: first, ...mdc.entries() }),
      ),
    );
    const ref = system.spawn(actor('A', (__, sender) => mdc.run({ step: 2 }, () => last.tell(traceToken(), sender))));
    const [own, one, other] = await Promise.all([
      mdc.run({ user: 'u' }, () => withNewTrace('request', () => ref.ask('x'), { token: 'order-1' })),
      ref.ask('x'),
      ref.ask('x'),
    ]);
    expect([own, one]).toEqual([
      { same: true, token: 'order-1', user: 'u', step: 2 },
      { same: true, token: expect.stringMatching(/^[0-9a-f]{32}$/), step: 2 },
    ]);
    expect(one.token).not.toBe(other.token);
    expect([traceToken(), mdc.entries()]).toEqual([undefined, {}]);
  });
});

describe('mdc', () => {
  it('nests, hides and copies', () => {
    const fields = { a: 1, b: 2 };
    const seen = mdc.run(fields, () => {
      fields.a = 'changed';
      mdc.entries().a = 'changed';
      return [mdc.run({ b: undefined, c: 3 }, () => mdc.entries()), mdc.get('b'), mdc.get('toString')];
    });
    expect(seen).toStrictEqual([{ a: 1, c: 3 }, 2, undefined]);
  });

  it('holds 256 fields, and a token 256 characters, and says so', () => {
    const { messages } = observedSystem();
    const many = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`k${n}`, n]));
    expect(mdc.run(many, () => Object.keys(mdc.entries()))).toHaveLength(256);
    expect(withNewTrace('long', traceToken, { token: 'x'.repeat(300) })).toHaveLength(256);
    expect(messages()).toEqual([expect.stringContaining('256 MDC fields'), expect.stringContaining('256 characters')]);
  });
});

it('gives a child that was made early the bindings and the redaction of the logger that comes later', () => {
  const { system } = bareSystem();
  const child = loggerFor(system).child({ password: 'secret' }).child({ part: 1 });
  const { logger, lines } = rawLogger({ base: { service: 'shop' }, redact: ['password'] });
  instrument(system, { logger });
  child.info('hello');
  expect(lines).toEqual(['{"level":30,"service":"shop","password":"[Redacted]","part":1,"msg":"hello"}']);
});

it('keeps the bindings and the level that were set on an early logger, under the rules of the later one', () => {
  const { system } = bareSystem();
  const own = loggerFor(system);
  own.setBindings({ password: 'secret' });
  const child = own.child({ part: 1 }, { level: 'warn' });
  child.setBindings({ tenant: 't' });
  child.level = 'debug';
  const { logger, lines } = rawLogger({ base: { service: 'shop' }, redact: ['password'] });
  instrument(system, { logger });
  for (const n of [1, 2]) child.debug(n);
  own.info(3);
  const bound = '"service":"shop","password":"[Redacted]"';
  expect(lines).toEqual([
    ...[1, 2].map((n) => `{"level":20,${bound},"part":1,"tenant":"t","msg":${n}}`),
    `{"level":30,${bound},"msg":3}`,
  ]);
});

it('says what is missing from a call with no function', () => {
  expect(() => mdc.run({})).toThrow('mdc.run() takes fields, and a function');
  expect(() => stopwatch.start('lap')).toThrow('stopwatch.start() takes a name, and a function');
});
