import { instrument, loggerFor, mdc, span, winstonFormat, withNewTrace } from 'actorscope';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import winston from 'winston';
import { actor, bareSystem, fail, obey, observedSystem } from '../../support/actors.js';
import { keeping, reasons } from '../../support/kept.js';
import { eventually, folderWith, jsonLines, runScript } from '../../support/processes.js';

const { format, config } = winston;
const SIX = ['fatal', 'error', 'warn', 'info', 'debug', 'trace'];
const TOO_MANY_FIELDS = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`k${n}`, n]));

/** A transport that keeps the text of each line. A slow one takes a turn of the event loop for each. */
function memory({ slow = false, ...options } = {}) {
  const texts = [];
  const log = (line, done) => (texts.push(line[Symbol.for('message')]), slow ? setImmediate(done) : done());
  return {
    texts,
    lines: () => texts.map((text) => JSON.parse(text)),
    transport: new winston.Transport({ log, ...options }),
  };
}

function loggerWith(options = {}, transportOptions = {}) {
  const made = memory(transportOptions);
  const logger = winston.createLogger({ transports: [made.transport], ...options });
  return { ...made, logger, levels: () => made.lines().map(({ level }) => level) };
}

const withFlow = (...rest) => ({ format: format.combine(winstonFormat(), ...rest, format.json()) });
const inFlow = (token, work) => withNewTrace('request', work, { token });

describe('a winston logger as `logger`', () => {
  it.each([
    ['npm', {}, 'error', 'warn'],
    ['syslog', { levels: config.syslog.levels }, 'error', 'warning'],
    ['custom', { levels: { low: 2, high: 0, mid: 1 }, level: 'low' }, 'high', 'mid'],
  ])('gets failures, dead letters and warnings with their flow, at %s levels', async (_, options, error, warn) => {
    const { logger, lines } = loggerWith(options);
    const { system, clock } = observedSystem({ logger });
    const [failing, gone] = [system.spawn(actor('A', fail()), { name: 'a' }), system.spawn(actor('B'))];
    system.stop(gone);
    await clock.advance();
    inFlow('one', () => failing.tell('x'));
    await clock.advance();
    inFlow('two', () => gone.tell('late'));
    await clock.advance();
    inFlow('three', () => mdc.run(TOO_MANY_FIELDS, () => {}));
    const stack = expect.stringContaining('Error: boom\n');
    expect(lines()).toMatchObject([
      { level: error, trace_token: 'one', actor_path: '/user/a', stack, err: { message: 'boom', stack } },
      { level: warn, trace_token: 'two', event: 'dead-letter' },
      { level: warn, trace_token: 'three', message: expect.stringContaining('256 MDC fields') },
    ]);
  });

  it('gets a frozen error', async () => {
    const { logger, lines } = loggerWith();
    const { system, clock } = observedSystem({ logger });
    system.spawn(actor('A', fail(Object.freeze(new Error('frozen'))))).tell('x');
    await clock.advance();
    expect(lines()).toMatchObject([{ err: { type: 'Error', message: 'frozen' } }]);
  });

  it('gets the line for an uncaught exception', async () => {
    const { status, stdout } = await runScript('test/telemetry/logging/crashing.ts', ['winston']);
    const line = {
      level: 'error',
      event: 'uncaught-exception',
      trace_token: 'order-1',
      err: { message: '100%s lost' },
    };
    expect([status, jsonLines(stdout)]).toMatchObject([1, [line]]);
  });

  it.each([
    [{ level: 'silly' }, ['error', 'error', 'warn', 'info', 'debug', 'silly']],
    [{ level: 'verbose' }, ['error', 'error', 'warn', 'info']],
    [{ levels: config.syslog.levels, level: 'debug' }, ['crit', 'error', 'warning', 'info', 'debug', 'debug']],
    [{ levels: { error: 0, warn: 1, info: 2 } }, ['error', 'error', 'warn', 'info']],
    [{ levels: { a: 0, b: 1, c: 2, d: 3, e: 4 }, level: 'e' }, ['a', 'a', 'b', 'c', 'd', 'e']],
  ])("matches pino's six levels to its own (%#)", (options, expected) => {
    const { logger, levels } = loggerWith(options);
    const log = loggerFor(observedSystem({ logger }).system);
    for (const level of SIX) log[level]('line');
    expect(levels()).toEqual(expected);
    expect(SIX.filter((level) => log.isLevelEnabled(level))).toEqual(SIX.slice(0, expected.length));
  });

  it.each([
    ['its level', ({ logger }) => (logger.level = 'debug'), 'debug', 5],
    ["a transport's lower level", ({ transport }) => (transport.level = 'debug'), 'debug', 5],
    ["a transport's higher level", ({ transport }) => (transport.level = 'error'), 'error', 2],
    ['silent', ({ logger }) => (logger.silent = true), 'silent', 0],
    ["a transport's silent", ({ transport }) => (transport.silent = true), 'silent', 0],
    ['its end', ({ logger }) => logger.end(), 'silent', 0],
  ])('follows a later change of %s, and counts only what is written', async (_, change, level, count) => {
    const made = loggerWith();
    const { system, clock, metric } = observedSystem({ logger: made.logger });
    const early = loggerFor(system);
    expect([early.level, early.levelVal]).toEqual(['info', 30]);
    change(made);
    system.spawn(actor('A', obey)).tell((context) => SIX.forEach((name) => loggerFor(context)[name]('line')));
    await clock.advance();
    expect([early.level, made.texts.length, metric('actor_log_events_total') ?? 0]).toEqual([level, count, count]);
    expect(metric('actorscope_errors_total')).toBe(0);
  });

  it('may be a child, and gives each field to the one who is nearest to the line', () => {
    const { logger, lines } = loggerWith({ defaultMeta: { service: 'shop', region: 'eu' }, ...withFlow() });
    const { system } = bareSystem();
    const log = loggerFor(system).child({ bound: 1, password: 'secret' }, { redact: ['password'], level: 'warn' });
    instrument(system, { logger: logger.child({ part: 'actors' }) });
    const fields = { user: 'mdc', service: 'mdc', message: 'mdc', exception: true, own: 'mdc' };
    log.info('hidden');
    mdc.run(fields, () => inFlow('t', () => log.warn({ own: 'line', region: 'us', level: 'x' }, 'paid %d', 5)));
    expect(lines()).toEqual([
      {
        ...{ level: 'warn', message: 'paid 5', trace_token: 't', user: 'mdc', own: 'line' },
        ...{ service: 'shop', region: 'us', part: 'actors', bound: 1, password: '[Redacted]' },
        ...{ mdc_service: 'mdc', mdc_message: 'mdc', mdc_exception: true },
      },
    ]);
  });

  it('never has text taken as a format string', async () => {
    const { logger, lines } = loggerWith({ format: format.combine(format.splat(), format.json()) });
    const { system, clock } = observedSystem({ logger });
    loggerFor(system).info({ splat: ['x'], kept: 1 }, '%s', 'a %s %j 100%%');
    system.spawn(actor('A', fail()), { name: '%d0%c1' }).tell('x');
    await clock.advance();
    expect(lines()).toMatchObject([
      { message: 'a %s %j 100%%', kept: 1 },
      { message: expect.stringContaining('%d0%c1'), err: { message: 'boom' } },
    ]);
  });

  it('contains a format that throws, and says so on standard error', () => {
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { system, metric } = observedSystem({ logger: loggerWith({ format: format(fail())() }).logger });
    loggerFor(system).info('lost');
    expect(metric('actorscope_errors_total', { source: 'logging' })).toBe(1);
    expect(printed.mock.calls).toMatchObject([['%s', 'actorscope: the logger threw', { message: 'boom' }]]);
  });

  it("keeps each line's flow while a transport is behind", async () => {
    const { logger, lines } = loggerWith(withFlow(), { slow: true });
    const log = loggerFor(observedSystem({ logger }).system);
    for (let n = 0; n < 100; n++) mdc.run({ [`only${n}`]: n }, () => inFlow(`${n}`, () => log.info(`${n}`)));
    await eventually(() => expect(lines()).toHaveLength(100));
    const foreign = (line) => Object.keys(line).some((key) => key.startsWith('only') && key !== `only${line.message}`);
    expect(lines().filter((line) => line.trace_token !== line.message || foreign(line))).toEqual([]);
  });
});

describe("the span's event for a line that goes through winston", () => {
  const scrub = (text) => text.replace('secret', '***');
  const scrubbing = format((line) => ({ ...line, message: scrub(line.message) }));
  const eventsOf = (logger, write = (log) => log.info({ card: '4111' }, 'is "secret"')) => {
    const { system, spans } = observedSystem({ logger });
    span('request', () => write(loggerFor(system)));
    return spans()[0].events.map(({ attributes }) => attributes);
  };

  it.each([
    ['nothing scrubs', format.json(), 'is "secret"'],
    [
      'a format decorates',
      format.combine(format.colorize({ all: true }), format.align(), format.simple()),
      'is "secret"',
    ],
    ['a format scrubs the message', format.combine(scrubbing(), format.json()), 'is "***"'],
    ['a format scrubs the written text', format.printf(({ message }) => scrub(message)), undefined],
    ['a replacer scrubs', format.json({ replacer: (key, it) => (key === 'message' ? scrub(it) : it) }), undefined],
    ['a format drops the line', format(() => false)(), undefined],
  ])('has no more than the log has, if %s', (_, given, shown) => {
    const { logger } = loggerWith({ format: given });
    expect(eventsOf(logger.child({}))).toEqual([{ 'log.severity': 'info', 'log.message': shown }]);
    expect(logger.listenerCount('data')).toBe(1);
  });

  it('has no text if a transport has its own format, which one warning says', () => {
    const { logger, lines } = loggerWith({}, { format: format.combine(scrubbing(), format.json()) });
    const events = eventsOf(logger, (log) => ['secret', 'secret'].forEach((text) => log.info(text)));
    expect(events).toEqual([{ 'log.severity': 'info' }, { 'log.severity': 'info' }]);
    expect(lines().map(({ message }) => message)).toEqual(['***', expect.stringContaining('its own format'), '***']);
  });

  it('never has the text of another line while a transport is behind', () => {
    const { logger } = loggerWith({}, { slow: true });
    const events = eventsOf(logger, (log) => Array.from({ length: 50 }, (_, n) => log.info(`${n}`)));
    const texts = events.map((event) => event['log.message']);
    expect([texts[0], texts.at(-1)]).toEqual(['0', undefined]);
    expect(texts.filter((text, n) => text !== undefined && text !== `${n}`)).toEqual([]);
  });
});

describe('winstonFormat', () => {
  it("adds the flow's fields, unless the line has them, and nothing outside a flow", () => {
    const { spans } = observedSystem();
    const { logger, lines } = loggerWith(withFlow());
    const fields = { user: 'u1', own: 'mdc', message: 'mdc', level: 'mdc', exception: true };
    mdc.run(fields, () => span('request', () => logger.child({ part: 1 }).info('inside', { own: 'line' })));
    logger.info('outside');
    const [{ traceId, spanId }] = spans();
    expect(lines()).toEqual([
      {
        ...{ level: 'info', message: 'inside', part: 1, own: 'line', user: 'u1' },
        ...{ trace_token: traceId, trace_id: traceId, span_id: spanId, trace_flags: '01' },
        ...{ mdc_message: 'mdc', mdc_level: 'mdc', mdc_exception: true },
      },
      { level: 'info', message: 'outside' },
    ]);
  });

  it.each([
    ['an object', { message: 'again' }, undefined],
    ['an error', new Error('again'), expect.stringContaining('again\n')],
    ['a DOMException', new DOMException('again'), expect.stringContaining('again\n')],
  ])('leaves no flow behind on %s that is logged twice', (_, logged, stack) => {
    const { logger, lines } = loggerWith(withFlow(format.errors({ stack: true })));
    for (const token of ['one', 'two']) inFlow(token, () => logger.error(logged));
    expect(lines().map((line) => [line.trace_token, line.message, line.stack])).toEqual([
      ['one', 'again', stack],
      ['two', 'again', stack],
    ]);
    expect(logged).not.toHaveProperty('trace_token');
  });

  it.each([
    ['the logger', withFlow(), {}],
    ['a transport', {}, withFlow()],
  ])("on %s never gives a queued line another flow's fields, and warns once", async (_, options, transportOptions) => {
    const { messages } = observedSystem();
    const { logger, lines } = loggerWith(options, { slow: true, ...transportOptions });
    for (let n = 0; n < 100; n++) inFlow(`${n}`, () => logger.info(`${n}`));
    await eventually(() => expect(lines()).toHaveLength(100));
    inFlow('after', () => logger.info('after'));
    await eventually(() => expect(lines()).toHaveLength(101));
    const tokens = lines().map((line) => line.trace_token);
    expect([tokens[0], tokens[99], tokens[100]]).toEqual(['0', undefined, 'after']);
    expect(tokens.slice(0, 100).filter((token, n) => token !== undefined && token !== `${n}`)).toEqual([]);
    expect(messages()).toEqual([expect.stringContaining('a winston transport is behind')]);
  });

  it("never gives a line another flow's fields in a burst to a file", async () => {
    observedSystem();
    const filename = join(folderWith(), 'app.log');
    const transport = new winston.transports.File({ filename });
    const logger = winston.createLogger({ ...withFlow(), transports: [transport] });
    await once(transport, 'open');
    for (let n = 0; n < 2000; n++) inFlow(`${n}`, () => logger.info(`${n}`));
    await eventually(() => expect(readFileSync(filename, 'utf8').split('\n')).toHaveLength(2001));
    logger.close();
    const inFlows = jsonLines(readFileSync(filename, 'utf8')).filter((line) => 'trace_token' in line);
    expect([inFlows.length > 0, inFlows.filter((line) => line.trace_token !== line.message)]).toEqual([true, []]);
  });

  it("does not take the application's own streams for winston's queue, and leaves stack traces as they were", () => {
    const { logger, lines } = loggerWith(withFlow());
    const before = [Error.prepareStackTrace, Error.stackTraceLimit];
    inFlow('t', () => new Readable({ read: () => void logger.info('reading') }).read());
    expect(lines()).toMatchObject([{ trace_token: 't' }]);
    expect([Error.prepareStackTrace, Error.stackTraceLimit]).toEqual(before);
  });
});

it.each([
  ['loggerFor()', (context) => loggerFor(context), 'warn', 'error'],
  ['winstonFormat()', () => loggerWith(withFlow()).logger, 'warn', 'error'],
  ['syslog levels', () => loggerWith({ ...withFlow(), levels: config.syslog.levels }).logger, 'warning', 'crit'],
  ['colours', () => loggerWith({ format: format.combine(format.colorize(), winstonFormat()) }).logger, 'warn', 'error'],
])('keeps only the trace of an error line, with %s', async (_, loggerIn, harmless, error) => {
  const { system, clock, exported } = await keeping({}, { logger: loggerWith().logger });
  const ref = system.spawn(actor('A', obey));
  ref.tell((context) => void loggerIn(context)[harmless]('fine'));
  await clock.advance(10_000);
  expect(reasons(await exported())).toEqual([]);
  ref.tell((context) => void loggerIn(context)[error]('bad'));
  await clock.advance(10_000);
  expect(reasons(await exported())).toEqual(['error-log']);
});
