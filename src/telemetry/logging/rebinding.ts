/** pino serialises a logger's bindings once, by the rules of its base. Here that is done again for another base. */
import { internal, symbolsOf, type AnyLogger } from './pino-internals.js';

type Method<Result> = (this: AnyLogger, ...parameters: unknown[]) => Result;

/** How a logger got its bindings. */
interface BindingHistory {
  readonly logger: AnyLogger;
  /** Those of `child()`, if that has made it. */
  readonly parameters: unknown[] | undefined;
  /** What `setBindings()` has added. */
  readonly added: unknown[];
  base: AnyLogger;
}

const HISTORY = Symbol('actorscope.binding-history');

interface Rebinding {
  /** These two stand in for pino's. */
  readonly child: Method<AnyLogger>;
  readonly setBindings: Method<void>;
  /** Brings a logger that was made under another base up to date. */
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
