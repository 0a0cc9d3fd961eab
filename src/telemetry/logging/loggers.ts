import pino, { type Logger } from 'pino';
import { fault, warn } from '../../diagnostics/faults.js';
import { flowFields, keepTraceOfError } from './mixin.js';
import { boundKeys, internal, messageIn, showsFinalLines, symbolsOf, type AnyLogger } from './pino-internals.js';
import { isErrorLevel, levelNumbered, standInMethods } from './pino-levels.js';
import { rebindingFor } from './rebinding.js';
import { baseFor, bridgeBehind, isWinston } from './winston-bridge.js';

/**
 * Called after each log line is written. `message` is a function because it parses the line and is seldom needed. It
 * gives undefined if the text cannot be read safely.
 */
export type LineListener<Source> = (
  source: Source | undefined,
  level: string,
  message: () => string | undefined,
) => void;

type Write = (this: AnyLogger, fields: unknown, message: unknown, level: number) => void;
type Mixin = (fields: object, level: number, logger: AnyLogger) => object;
type AsJson = (this: AnyLogger, ...parameters: unknown[]) => string;
type Hooks = { streamWrite?: (line: string) => string };

const SOURCE = Symbol('actorscope.source');
const SHARED_PROTOTYPE = Symbol('actorscope.shared-prototype');

/** The log line that is being written, in the form in which its destination receives it. */
let currentLine: string | undefined;

const standard: Partial<Record<1 | 2, AnyLogger>> = {};

/** A plain pino logger on standard output (1) or standard error (2). */
export function standardLogger(descriptor: 1 | 2): AnyLogger {
  return (standard[descriptor] ??= descriptor === 1 ? pino() : pino(process.stderr));
}

/** The pino logger that stands for the `logger` option. */
export function checkedLogger(given: object | undefined): AnyLogger | undefined {
  if (given !== undefined && isWinston(given)) return baseFor(given);
  const logger = given as AnyLogger | undefined;
  if (logger === undefined) return undefined;
  if (symbolsOf(logger) === undefined)
    throw new TypeError('The logger option takes a logger made by pino() or by winston.createLogger().');
  if (SHARED_PROTOTYPE in logger)
    throw new TypeError('The logger option takes a plain pino logger, not one from loggerFor().');
  return logger;
}

const unreadable = new WeakSet<AnyLogger>();

function warnOnce(base: AnyLogger): undefined {
  if (unreadable.has(base)) return;
  unreadable.add(base);
  warn(
    `pino ${base.version} is not one that we know, so spans get the level of a log line but not its text. Use pino 10`,
  );
}

/**
 * Creates loggers that add the active flow's fields to each line.
 *
 * Every logger inherits from one shared prototype, which overrides some of pino's internals and itself inherits from
 * the base logger. So a logger costs one small object and follows the base's level, and `rebase` can move all loggers
 * to another base after they have been handed out.
 */
export class Loggers<Source extends { readonly path: string }> {
  readonly #sharedPrototype: object = { [SHARED_PROTOTYPE]: true };

  constructor(
    base: AnyLogger,
    private readonly listener?: LineListener<Source>,
  ) {
    this.rebase(base);
  }

  create(source: Source | undefined): Logger {
    return Object.create(this.#sharedPrototype, { [SOURCE]: { value: source, writable: true } }) as Logger;
  }

  /** Takes over a logger that another instance of `Loggers` has created. */
  adopt(logger: Logger, source: Source): void {
    Reflect.set(Object.setPrototypeOf(logger, this.#sharedPrototype) as object, SOURCE, source);
  }

  rebase(base: AnyLogger): void {
    const symbols = symbolsOf(base)!;
    const { listener } = this;
    const bridge = bridgeBehind(base);
    const mixin: Mixin = (fields, level, logger) => ({
      ...internal<Mixin>(base, symbols.mixin)?.(fields, level, logger),
      ...flowFields(() => bridge?.takenKeys(logger) ?? boundKeys(logger), internal<Source>(logger, SOURCE)?.path),
    });
    const { child, setBindings, setLevel, rebind } = rebindingFor(base);
    const asJson: AsJson = function (...parameters) {
      return (currentLine = internal<AsJson>(base, symbols.asJson)!.apply(this, parameters));
    };
    const hooks = internal<Hooks>(base, symbols.hooks);
    const readable = showsFinalLines(base, symbols);
    const streamWrite = hooks?.streamWrite;
    const write: Write = function (fields, message, given) {
      rebind(this);
      const level = levelNumbered(this, given);
      if (level === undefined) return;
      if (isErrorLevel(this, level)) keepTraceOfError(fields, message);
      // A destination or a serializer may itself log, so the outer call's line is saved and restored.
      const outer = currentLine;
      let line: string | undefined;
      try {
        currentLine = undefined;
        internal<Write>(base, symbols.write)!.call(this, fields, message, level);
        line = currentLine;
      } finally {
        currentLine = outer;
      }
      try {
        const label = this.levels.labels[level] ?? String(level);
        const fromLine = (): string | undefined => (readable ? (messageIn(line, this, symbols) ?? '') : warnOnce(base));
        listener?.(internal<Source>(this, SOURCE), label, bridge?.lastMessage ?? fromLine);
      } catch (error) {
        fault('logging', 'a log line could not be counted or added to its span', error);
      }
    };
    // The stand-ins for an earlier base would hide the methods of this one.
    for (const name of Object.keys(this.#sharedPrototype)) Reflect.deleteProperty(this.#sharedPrototype, name);
    Object.assign(Object.setPrototypeOf(this.#sharedPrototype, base) as object, {
      ...standInMethods(base),
      child,
      setBindings,
      [symbols.asJson]: asJson,
      [symbols.hooks]: { ...hooks, streamWrite: streamWrite && ((line: string) => (currentLine = streamWrite(line))) },
      [symbols.mixin]: mixin,
      [symbols.setLevel]: setLevel,
      [symbols.write]: write,
    });
  }
}
