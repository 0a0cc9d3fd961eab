/**
 * pino serialises a logger's bindings once, with the serializers and redaction of its base logger. This file records
 * the bindings, so that they can be serialised again when the logger moves to another base.
 */
import { internal, symbolsOf, type AnyLogger } from './pino-internals.js';

type Method<Result> = (this: AnyLogger, ...parameters: unknown[]) => Result;

/** How a logger got its bindings. */
interface BindingHistory {
  readonly logger: AnyLogger;
  /** The arguments of the `child()` call that made the logger, if there was one. */
  readonly parameters: unknown[] | undefined;
  /** What `setBindings()` has added. */
  readonly added: unknown[];
  base: AnyLogger;
}

const HISTORY = Symbol('actorscope.binding-history');

interface Rebinding {
  /** `child` and `setBindings` replace pino's methods of the same names, and record their arguments. */
  readonly child: Method<AnyLogger>;
  readonly setBindings: Method<void>;
  /** Serialises a logger's bindings again, if they were serialised under another base. */
  readonly rebind: (logger: AnyLogger) => void;
}

export function rebindingFor(base: AnyLogger): Rebinding {
  const { chindings, levelVal } = symbolsOf(base)!;
  const makeChild = Reflect.get(base, 'child') as unknown as Method<AnyLogger>;
  const addBindings = Reflect.get(base, 'setBindings') as Method<void>;

  function remember(logger: AnyLogger, parameters: unknown[] | undefined): AnyLogger {
    return Object.defineProperty(logger, HISTORY, {
      value: { logger, parameters, added: [], base } satisfies BindingHistory,
    });
  }

  function rebind(target: AnyLogger): void {
    const history = internal<BindingHistory>(target, HISTORY);
    if (history === undefined || history.base === base) return;
    const { logger, parameters, added } = history;
    const parent = Object.getPrototypeOf(logger) as AnyLogger;
    const ownLevel = Object.hasOwn(logger, levelVal) ? logger.level : undefined;
    history.base = base;
    rebind(parent);
    if (parameters === undefined) Reflect.deleteProperty(logger, chindings);
    else Object.assign(logger, makeChild.apply(parent, parameters));
    for (const bindings of added) addBindings.call(logger, bindings);
    if (ownLevel !== undefined && ownLevel !== logger.level) logger.level = ownLevel;
  }

  return {
    rebind,
    child(...parameters) {
      rebind(this);
      return remember(makeChild.apply(this, parameters), parameters);
    },
    setBindings(bindings) {
      rebind(this);
      addBindings.call(this, bindings);
      internal<BindingHistory>(Object.hasOwn(this, HISTORY) ? this : remember(this, undefined), HISTORY)!.added.push(
        bindings,
      );
    },
  };
}
