/**
 * Hot path. The context manager that we register where the application has none. It behaves as OpenTelemetry's own, but is
 * quicker in what an HTTP request needs a dozen times: entering a context, and binding a listener to one.
 */
import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import type { Context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { canUseFrames, runInFrame, type Storage } from './frames.js';

type Method = (this: unknown, ...parameters: unknown[]) => unknown;

/** On a bound listener, the one that it stands for. On an emitter, that it has been bound. */
const BOUND = Symbol('actorscope.bound');

interface Listener extends Method {
  [BOUND]?: Method;
  /** On the wrapper that `once` makes. */
  listener?: Listener;
}

type ListenerMethod = (this: EventEmitter, event: string, listener: Listener) => unknown;
type Emitter = Record<(typeof ADDING | typeof REMOVING)[number], ListenerMethod> & { [BOUND]?: true };

const ADDING = ['addListener', 'on', 'once', 'prependListener', 'prependOnceListener'] as const;
const REMOVING = ['removeListener', 'off'] as const;

/**
 * Frameworks read a function's `length`, so the bound one has the same. Redefining that property takes V8 longer than all
 * the rest of a binding, so the usual lengths are written out.
 */
/* eslint-disable @typescript-eslint/no-unused-vars, prefer-rest-params -- the parameters are there to be counted */
function withLength(length: number, call: (self: unknown, parameters: IArguments) => unknown): Method {
  if (length === 1)
    return function (_) {
      return call(this, arguments);
    };
  const bound: Method = function () {
    return call(this, arguments);
  };
  return length === 0 ? bound : Object.defineProperty(bound, 'length', { value: length });
}
/* eslint-enable */

const NODE_METHODS = new Set<unknown>(
  [EventEmitter, Readable].flatMap(({ prototype }) =>
    [...ADDING, ...REMOVING].map((name) => (prototype as Emitter)[name]),
  ),
);

/** An emitter with methods of its own may wrap its listeners or pass them on, and `boundFor` would not find them. */
function keepsOwnListeners(emitter: Emitter): boolean {
  const isNodes = (name: keyof Emitter): boolean => NODE_METHODS.has(emitter[name]);
  return ADDING.every(isNodes) && REMOVING.every(isNodes);
}

/** The newest of the event's listeners that stands for `listener`, or else `listener` itself. */
function boundFor(emitter: EventEmitter, event: string, listener: Listener): Listener {
  const added = EventEmitter.prototype.listeners.call(emitter, event) as Listener[];
  return added.findLast((it) => it[BOUND] === listener && listener !== undefined) ?? listener;
}

export class FastContextManager extends AsyncLocalStorageContextManager {
  readonly #storage = Reflect.get(this, '_asyncLocalStorage') as Storage;
  readonly #hasFrames = canUseFrames();

  override with<Parameters extends unknown[], Work extends (...parameters: Parameters) => ReturnType<Work>>(
    context: Context,
    work: Work,
    self?: ThisParameterType<Work>,
    ...parameters: Parameters
  ): ReturnType<Work> {
    return this.#run(context, () => work.apply(self ?? null, parameters));
  }

  override bind<Target>(context: Context, target: Target): Target {
    if (typeof target === 'function') return this.#bindFunction(context, target as Method) as Target;
    if (!(target instanceof EventEmitter) || (target as Emitter)[BOUND] === true) return target;
    if (!keepsOwnListeners(target)) return super.bind(context, target);
    this.#bindEmitter(context, target);
    return target;
  }

  #run<Result>(context: Context, work: () => Result): Result {
    return this.#hasFrames ? runInFrame(this.#storage, context, work, undefined) : this.#storage.run(context, work);
  }

  #bindFunction(context: Context, target: Method): Method {
    return withLength(target.length, (self, parameters) =>
      this.#run(context, () => Reflect.apply(target, self, parameters) as unknown),
    );
  }

  /** Listeners that are added from now on run in `context`. */
  #bindEmitter(context: Context, emitter: Emitter): void {
    emitter[BOUND] = true;
    let latest: Listener | undefined;
    const bind = (listener: Listener): Listener => {
      // One method may pass a listener on to another, as `once` passes its wrapper to `on`.
      if (typeof listener !== 'function' || (latest !== undefined && (listener.listener ?? listener) === latest))
        return listener;
      const bound: Listener = this.#bindFunction(context, listener);
      bound[BOUND] = listener;
      return (latest = bound);
    };
    for (const name of ADDING) {
      const add = emitter[name];
      emitter[name] = function (event, listener) {
        return add.call(this, event, bind(listener));
      };
    }
    for (const name of REMOVING) {
      const remove = emitter[name];
      emitter[name] = function (event, listener) {
        return remove.call(this, event, boundFor(this, event, listener));
      };
    }
  }
}
