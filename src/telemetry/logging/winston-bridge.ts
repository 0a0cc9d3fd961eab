/**
 * A pino logger that writes through a winston logger. It serves as the base for `loggerFor()` and for our own lines, so
 * the rest of the library deals with pino alone. Each line is read back from pino's JSON, by which time child bindings,
 * serializers and redaction have been applied, and an error has become plain fields that any winston format can show.
 */
import pino from 'pino';
import { fault } from '../../diagnostics/faults.js';
import { SEVERITIES, type Severity } from './levels.js';
import { flowFields } from './mixin.js';
import { boundKeys, type AnyLogger } from './pino-internals.js';
import { STANDARD_VALUES } from './pino-levels.js';
import type { WinstonLine } from './winston-line.js';
import { WinstonOutput, type MessageReader, type Winston } from './winston-output.js';

export interface Bridge {
  readonly base: AnyLogger;
  /** The keys that an MDC field must not take in a line of `logger`, which is the base or descends from it. */
  takenKeys(logger: AnyLogger): ReadonlySet<string>;
  /** Reads the message of the line that was written last. */
  lastMessage: MessageReader;
}

/** Each bridge is listed under its winston logger and under its base. */
const bridges = new WeakMap<object, Bridge>();

const unknownMessage: MessageReader = () => undefined;

/** A child logger may add levels between pino's six. */
function severityOf(level: number): Severity {
  return SEVERITIES.find((severity) => level >= STANDARD_VALUES[severity]) ?? 'trace';
}

/** pino and winston each have a key for the message. If a line has both, they are joined, as winston would do. */
function joinedMessage(...parts: unknown[]): string {
  return parts
    .filter((part) => part !== undefined)
    .map((part) => (typeof part === 'string' ? part : JSON.stringify(part)))
    .join(' ');
}

/** The base lets every level through to winston, so what it says about its level has to come from there. */
function reportLevelsOf(output: WinstonOutput, base: AnyLogger): void {
  const plain = Object.getPrototypeOf(base) as AnyLogger;
  Object.defineProperties(base, {
    isLevelEnabled: {
      value(this: AnyLogger, name: string): boolean {
        return plain.isLevelEnabled.call(this, name) && output.takes(severityOf(this.levels.values[name]!));
      },
      writable: true,
    },
    // pino derives `level` from this.
    levelVal: {
      get(this: AnyLogger): number {
        const own = Reflect.get(plain, 'levelVal', this);
        if (output.takes(severityOf(own))) return own;
        const lowest = SEVERITIES.findLast((severity) => this.isLevelEnabled(severity));
        return lowest === undefined ? Infinity : STANDARD_VALUES[lowest];
      },
    },
  });
}

function newBridge(winston: Winston): Bridge {
  const output = new WinstonOutput(winston);
  const takenKeys = (logger: AnyLogger): Set<string> => new Set([...boundKeys(logger), ...output.takenKeys()]);
  const destination = {
    // This asks pino to set the next two properties before each write.
    [Symbol.for('pino.metadata')]: true,
    lastLevel: 0,
    lastLogger: undefined as AnyLogger | undefined,
    write(json: string): void {
      const [severity, writer] = [severityOf(this.lastLevel), this.lastLogger];
      let reader = unknownMessage;
      try {
        const { msg, message, ...fields } = JSON.parse(json) as WinstonLine;
        if (output.takes(severity)) reader = output.write(severity, joinedMessage(msg, message), fields);
      } catch (error) {
        // Only reports of faults are written by the base itself, and they go to standard error if it throws.
        if (writer === base) throw error;
        fault('logging', 'the logger threw', error);
      }
      bridge.lastMessage = reader;
    },
  };
  const base: AnyLogger = pino(
    {
      level: 'trace',
      base: null,
      timestamp: false,
      // The loggers that descend from the base add the flow's fields themselves.
      mixin: (_fields, _level, logger) => (logger === base ? flowFields(() => takenKeys(base), undefined) : {}),
      hooks: {
        logMethod(parameters, log, level) {
          if (output.takes(severityOf(level))) log.apply(this, parameters);
        },
      },
    },
    destination,
  );
  reportLevelsOf(output, base);
  const bridge: Bridge = { base, takenKeys, lastMessage: unknownMessage };
  bridges.set(winston, bridge).set(base, bridge);
  return bridge;
}

export function isWinston(logger: object): logger is Winston {
  const { transports, levels, write } = logger as Partial<Winston>;
  return Array.isArray(transports) && Object.keys(levels ?? {}).length > 0 && typeof write === 'function';
}

export function baseFor(winston: Winston): AnyLogger {
  return (bridges.get(winston) ?? newBridge(winston)).base;
}

/** Undefined for a pino logger of the application's. */
export function bridgeBehind(base: AnyLogger): Bridge | undefined {
  return bridges.get(base);
}
