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

type Child = (this: AnyLogger, ...parameters: unknown[]) => AnyLogger;

/** How a child logger was made. pino serialises its bindings once, by the rules of the base of that time. */
interface Lineage {
  readonly logger: AnyLogger;
  readonly parameters: unknown[];
  base: AnyLogger;
}

const SOURCE = Symbol('actorscope.source');
const LINEAGE = Symbol('actorscope.lineage');
const ANCHOR = Symbol('actorscope.anchor');

const standard: Partial<Record<1 | 2, AnyLogger>> = {};

/** A plain pino logger on standard output (1) or standard error (2). */
export function standardLogger(descriptor: 1 | 2): AnyLogger {
  return (standard[descriptor] ??= descriptor === 1 ? pino() : pino(process.stderr));
}

export function checkedLogger(given: object | undefined): AnyLogger | undefined {
  const logger = given as AnyLogger | undefined;
  if (logger === undefined) return undefined;
  if (symbolsOf(logger) === undefined) throw new TypeError('The logger option takes a logger made by pino().');
  if (ANCHOR in logger) throw new TypeError('The logger option takes a plain pino logger, not one from loggerFor().');
  return logger;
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
    return Object.create(this.#anchor, { [SOURCE]: { value: source, writable: true } }) as Logger;
  }

  /** Takes over a logger that other `Loggers` have created. */
  adopt(logger: Logger, source: Source): void {
    Reflect.set(Object.setPrototypeOf(logger, this.#anchor) as object, SOURCE, source);
  }

  rebase(base: AnyLogger): void {
    const symbols = symbolsOf(base)!;
    const { listener } = this;
    const mixin: Mixin = (fields, level, logger) => ({
      ...internal<Mixin>(base, symbols.mixin)?.(fields, level, logger),
      ...flowFields(logger, internal<Source>(logger, SOURCE)?.path),
    });
    const makeChild = Reflect.get(base, 'child') as unknown as Child;
    const child: Child = function (...parameters) {
      const logger = makeChild.apply(this, parameters);
      return Object.defineProperty(logger, LINEAGE, { value: { logger, parameters, base } satisfies Lineage });
    };
    const follow = (lineage: Lineage | undefined): void => {
      if (lineage === undefined || lineage.base === base) return;
      const parent = Object.getPrototypeOf(lineage.logger) as AnyLogger;
      follow(internal<Lineage>(parent, LINEAGE));
      Object.assign(lineage.logger, makeChild.apply(parent, lineage.parameters));
      lineage.base = base;
    };
    const write: Write = function (fields, message, level) {
      follow(internal<Lineage>(this, LINEAGE));
      internal<Write>(base, symbols.write)!.call(this, fields, message, level);
      try {
        const label = this.levels.labels[level] ?? String(level);
        listener?.(internal<Source>(this, SOURCE), label, () => lineMessage(this, symbols, fields, message));
      } catch (error) {
        fault('logging', 'a log line could not be counted or added to its span', error);
      }
    };
    Object.assign(Object.setPrototypeOf(this.#anchor, base) as object, {
      child,
      [symbols.mixin]: mixin,
      [symbols.write]: write,
    });
  }
}
