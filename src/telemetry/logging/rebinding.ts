/**
 * pino serialises a logger's bindings once, with the serializers and redaction of its base logger. This file records
 * the bindings, so that they can be serialised again when the logger moves to another base. Likewise, a logger that is
 * given its own level gets its own log methods, which have to be made again for the levels of the new base.
 */
import { internal, symbolsOf, type AnyLogger } from './pino-internals.js';
import { thresholdCalled } from './pino-levels.js';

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
/** The name that a logger's own level was set to. */
const OWN_LEVEL = Symbol('actorscope.own-level');

interface Rebinding {
  /** `child`, `setBindings` and `setLevel` replace pino's methods of the same names, and record their arguments. */
  readonly child: Method<AnyLogger>;
  readonly setBindings: Method<void>;
  readonly setLevel: (this: AnyLogger, level: string) => void;
  /** Serialises a logger's bindings again, if they were serialised under another base. */
  readonly rebind: (logger: AnyLogger) => void;
}

export function rebindingFor(base: AnyLogger): Rebinding {
  const { chindings, levelVal, setLevel } = symbolsOf(base)!;
  const makeChild = Reflect.get(base, 'child') as unknown as Method<AnyLogger>;
  const addBindings = Reflect.get(base, 'setBindings') as Method<void>;
  const applyLevel = internal<Method<void>>(base, setLevel)!;
  let replaying = false;

  function remember(logger: AnyLogger, parameters: unknown[] | undefined): AnyLogger {
    return Object.defineProperty(logger, HISTORY, {
      value: { logger, parameters, added: [], base } satisfies BindingHistory,
      configurable: true,
    });
  }

  function historyOf(logger: AnyLogger): BindingHistory {
    return internal<BindingHistory>(Object.hasOwn(logger, HISTORY) ? logger : remember(logger, undefined), HISTORY)!;
  }

  function rebind(target: AnyLogger): void {
    const history = internal<BindingHistory>(target, HISTORY);
    if (history === undefined || history.base === base) return;
    const { logger, parameters, added } = history;
    const parent = Object.getPrototypeOf(logger) as AnyLogger;
    const ownLevel = Object.hasOwn(logger, OWN_LEVEL) ? internal<string>(logger, OWN_LEVEL) : undefined;
    for (const key of [levelVal, ...Object.keys(history.base.levels.values)]) Reflect.deleteProperty(logger, key);
    history.base = base;
    rebind(parent);
    replaying = true;
    try {
      if (parameters === undefined) Reflect.deleteProperty(logger, chindings);
      else Object.assign(logger, makeChild.apply(parent, parameters));
      for (const bindings of added) addBindings.call(logger, bindings);
      if (ownLevel !== undefined) logger.level = ownLevel;
    } finally {
      replaying = false;
    }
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
      historyOf(this).added.push(bindings);
    },
    setLevel(level) {
      rebind(this);
      const name = thresholdCalled(this, level);
      // The new base may lack a custom level of the old one. The logger then follows the level of its parent.
      if (replaying && !(name in this.levels.values)) return;
      applyLevel.call(this, name);
      historyOf(this);
      Reflect.set(this, OWN_LEVEL, this.levels.labels[Number(level)] ?? level);
    },
  };
}
