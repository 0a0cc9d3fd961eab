/** Checked by `tsc`. */
import { instrument, loggerFor, pinoMixin, winstonFormat } from 'actorscope';
import { ActorSystem } from 'actorscope/runtime';
import pino, { type Logger } from 'pino';
import { expectTypeOf } from 'vitest';
import winston from 'winston';

const system = new ActorSystem('app');
const customLevels = { low: 1, high: 2 };

instrument(system, { logger: pino({ customLevels, mixin: pinoMixin }) });
instrument(system, { logger: pino({ customLevels, useOnlyCustomLevels: true, level: 'low', mixin: pinoMixin }) });
instrument(system, { logger: pino<'low' | 'high', true>({ customLevels, levelComparison: 'DESC' }).child({}) });

const logger = winston.createLogger({ format: winston.format.combine(winstonFormat(), winston.format.json()) });
instrument(system, { logger });
instrument(system, { logger: logger.child({ part: 'actors' }) });
expectTypeOf(winstonFormat()).toExtend<winston.Logform.Format>();
expectTypeOf(loggerFor(system)).toEqualTypeOf<Logger>();

// @ts-expect-error -- neither pino's nor winston's
instrument(system, { logger: console });
// @ts-expect-error -- the module is not a logger
instrument(system, { logger: winston });
