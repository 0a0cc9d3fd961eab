import { instrument, loggerFor, mdc, pinoMixin } from 'actorscope';
import pino from 'pino';
import { describe, expect, it } from 'vitest';
import { actor, bareSystem, fail, obey, observedSystem } from '../../support/actors.js';
import { keeping, reasons } from '../../support/kept.js';
import { jsonLines, runScript } from '../../support/processes.js';

const SYSLOG = { emerg: 0, alert: 1, crit: 2, err: 3, warning: 4, notice: 5, informational: 6, debug: 7 };
const only = (customLevels, level, levelComparison = 'ASC') => ({
  customLevels,
  level,
  levelComparison,
  useOnlyCustomLevels: true,
});
const MADE_UP = only({ low: 1, mid: 2, high: 3 }, 'low');

function loggerWith(options) {
  const lines = [];
  const logger = pino(
    { formatters: { level: (level) => ({ level }) }, ...options },
    { write: (line) => lines.push(JSON.parse(line)) },
  );
  return { logger, lines, levels: () => lines.map(({ level }) => level) };
}

describe.each([
  ['added levels', { customLevels: { audit: 35 } }, ['error', 'warn', 'audit']],
  ['made-up levels alone', MADE_UP, ['high', 'mid', 'low']],
  ['large numbers', only({ low: 100, mid: 200, high: 300 }, 'low'), ['high', 'mid', 'low']],
  ["names on pino's scale", only({ ok: 30, odd: 40, bad: 50, dead: 60 }, 'ok'), ['bad', 'odd', 'ok']],
  ['names in capitals', only({ ALL: 0, INFO: 1, WARN: 2, ERROR: 3, AUDIT: 4 }, 'ALL'), ['ERROR', 'WARN', 'INFO']],
  ['no level for warnings', only({ info: 100, error: 200 }, 'info'), ['error', 'info', 'info']],
  ['descending syslog levels', only(SYSLOG, 'notice', 'DESC'), ['err', 'warning', 'notice']],
  [
    "the same beside pino's own",
    { customLevels: SYSLOG, level: 'notice', levelComparison: 'DESC' },
    ['err', 'warning', 'notice'],
  ],
  [
    'a function that compares',
    only({ high: 60, mid: 70, low: 80 }, 'low', (level, threshold) => level <= threshold),
    ['high', 'mid', 'low'],
  ],
])('a pino logger with %s', (_, options, [error, warn, harmless]) => {
  it('gets failures, dead letters and warnings', async () => {
    const { logger, lines } = loggerWith(options);
    const { system, clock } = observedSystem({ logger });
    system.spawn(actor('A', fail())).tell('x');
    const gone = system.spawn(actor('B'));
    system.stop(gone);
    await clock.advance();
    gone.tell('late');
    await clock.advance();
    mdc.run(Object.fromEntries(Array.from({ length: 300 }, (__, n) => [`k${n}`, n])), () => {});
    expect(lines).toMatchObject([
      { level: error, err: { message: 'boom' } },
      { level: warn, event: 'dead-letter' },
      { level: warn, msg: expect.stringContaining('256 MDC fields') },
    ]);
  });

  it.each([
    ['loggerFor()', (context) => loggerFor(context)],
    ['pinoMixin', () => loggerWith({ ...options, mixin: pinoMixin }).logger],
  ])('keeps only the trace of an error line, through %s', async (__, loggerIn) => {
    const { system, clock, exported } = await keeping({}, { logger: loggerWith(options).logger });
    const ref = system.spawn(actor('A', obey));
    ref.tell((context) => [harmless, warn].forEach((level) => loggerIn(context)[level]('fine')));
    await clock.advance(10_000);
    expect(reasons(await exported())).toEqual([]);
    ref.tell((context) => loggerIn(context)[error]('bad'));
    await clock.advance(10_000);
    expect(reasons(await exported())).toEqual(['error-log']);
  });

  it('has its lines counted under its own names', async () => {
    const { system, clock, metric } = observedSystem({ logger: loggerWith(options).logger });
    system.spawn(actor('A', obey)).tell((context) => loggerFor(context)[harmless]('one'));
    await clock.advance();
    expect(metric('actor_log_events_total', { level: harmless })).toBe(1);
  });
});

describe("loggerFor() on a logger without pino's levels", () => {
  const SIX = ['fatal', 'error', 'warn', 'info', 'debug', 'trace'];

  it.each([
    [MADE_UP, ['high', 'high', 'mid', 'low']],
    [only(SYSLOG, 'debug', 'DESC'), ['crit', 'err', 'warning', 'informational', 'debug', 'debug']],
  ])('still has their methods (%#)', (options, expected) => {
    const { logger, levels } = loggerWith(options);
    const log = loggerFor(observedSystem({ logger }).system);
    for (const level of SIX) log[level]('line');
    expect(levels()).toEqual(expected);
    expect(SIX.filter((level) => log.isLevelEnabled(level))).toEqual(SIX.slice(0, expected.length));
  });

  it('takes their names as a level, and refuses an unknown name', () => {
    const { logger, levels } = loggerWith(MADE_UP);
    const log = loggerFor(observedSystem({ logger }).system).child({}, { level: 'warn' });
    log.info('hidden');
    log.warn('shown');
    log.level = 'trace';
    log.info('shown');
    expect(levels()).toEqual(['mid', 'low']);
    expect(() => (log.level = 'loud')).toThrow('unknown level');
  });

  it('moves early loggers and their own levels to it, and on to an ordinary logger', () => {
    const { system } = bareSystem();
    const [own, child] = [loggerFor(system), loggerFor(system).child({}, { level: 'warn' })];
    own.level = 'warn';
    const taken = loggerFor(system).error.bind(loggerFor(system));
    const write = () => {
      for (const log of [own, child]) for (const level of ['warn', 'info', 'error']) log[level]('line');
      taken('line');
    };
    const [custom, ordinary] = [loggerWith(MADE_UP), loggerWith({})];
    instrument(system, { logger: custom.logger });
    write();
    expect(custom.levels()).toEqual(['mid', 'high', 'mid', 'high', 'high']);
    instrument(system, { logger: ordinary.logger });
    write();
    expect(ordinary.levels()).toEqual(['warn', 'error', 'warn', 'error', 'error']);
  });
});

it('writes the line for an uncaught exception at a custom level', async () => {
  const { status, stdout } = await runScript('test/telemetry/logging/crashing.ts', ['pino']);
  expect([status, jsonLines(stdout)]).toMatchObject([1, [{ level: 3, event: 'uncaught-exception' }]]);
});
