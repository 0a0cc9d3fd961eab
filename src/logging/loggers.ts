import pino, { type Logger } from 'pino';
import { fault } from '../diagnostics/faults.js';
import { flowFields } from './mixin.js';
import { internal, lineMessage, symbolsOf, type AnyLogger } from './pino-internals.js';

/** Told of each line after it is written. `message` is a function because it is seldom wanted. */
export type LineListener<Source> = (
  source: Source | undefined,
  level: string,
  message: () => string | undefined,
) => void;

type Write = (this: AnyLogger, fields: unknown, message: unknown, level: number) => void;
type Mixin = (fields: object, level: number, logger: AnyLogger) => object;

const SOURCE = Symbol('actorscope.source');
const ANCHOR = Symbol('actorscope.anchor');

const standard: Partial<Record<1 | 2, AnyLogger>> = {};

/** A plain pino logger on standard output (1) or standard error (2). */
export function standardLogger(descriptor: 1 | 2): AnyLogger {
  return (standard[descriptor] ??= descriptor === 1 ? pino() : pino(process.stderr));
}

export function checkLogger(logger: AnyLogger | undefined): void {
  if (logger === undefined) return;
  if (symbolsOf(logger) === undefined) throw new TypeError('The logger option takes a logger made by pino().');
  if (ANCHOR in logger) throw new TypeError('The logger option takes a plain pino logger, not one from loggerFor().');
}

/**
 * Loggers that add their flow's fields. They inherit from one anchor, and that from the base logger. So each costs one
 * small object, follows the base's level, and can be moved to another base after it has been handed out.
 */
export class Loggers<Source extends { readonly path: string }> {
  readonly #anchor: object = { [ANCHOR]: true };

  constructor(
    base: AnyLogger,
    private readonly listener?: LineListener<Source>,
  ) {
    this.rebase(base);
  }

  create(source: Source | undefined): Logger {
    return Object.create(this.#anchor, { [SOURCE]: { value: source } }) as Logger;
  }

  rebase(base: AnyLogger): void {
    const symbols = symbolsOf(base)!;
    const { listener } = this;
    const mixin: Mixin = (fields, level, logger) => ({
      ...internal<Mixin>(base, symbols.mixin)?.(fields, level, logger),
      ...flowFields(logger, internal<Source>(logger, SOURCE)?.path),
    });
    const write: Write = function (fields, message, level) {
      internal<Write>(base, symbols.write)!.call(this, fields, message, level);
      try {
        const label = this.levels.labels[level] ?? String(level);
        listener?.(internal<Source>(this, SOURCE), label, () => lineMessage(this, symbols, fields, message));
      } catch (error) {
        fault('logging', 'a log line could not be counted or added to its span', error);
      }
    };
    Object.assign(Object.setPrototypeOf(this.#anchor, base) as object, {
      [symbols.mixin]: mixin,
      [symbols.write]: write,
    });
  }
}
