/** Hot path. The cheapest way into a context that the registered context manager allows. */
import { AsyncResource } from 'node:async_hooks';
import { context, createContextKey, ROOT_CONTEXT, type Context, type ContextManager } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { leaksBaggage } from './context-manager.js';
import { canUseFrames, runInFrame, runInOwnFrame, type Storage } from './frames.js';
import { FastContextManager } from './fast-context-manager.js';

type Work<Argument, Result> = (argument: Argument) => Result;

/** Undefined for a manager with a `with` of its own, which may do more. */
function storageOf(manager: ContextManager): Storage | undefined {
  // By name too, as the application may have registered the class from another copy of its package.
  const { constructor, _asyncLocalStorage: found } = manager as { _asyncLocalStorage?: Storage };
  const stock =
    constructor === FastContextManager ||
    constructor === AsyncLocalStorageContextManager ||
    constructor.name === 'AsyncLocalStorageContextManager';
  if (!stock || Object.hasOwn(manager, 'with')) return undefined;
  try {
    const mark = ROOT_CONTEXT.setValue(createContextKey('actorscope.mark'), true);
    return found!.run(mark, () => manager.active() === mark) ? found : undefined;
  } catch {
    // The class only has the stock manager's name.
    return undefined;
  }
}

function inOwnResource<Result>(work: () => Result): Result {
  return new AsyncResource('actorscope').runInAsyncScope(work);
}

export class Switch {
  readonly #storage: Storage | undefined;
  readonly #hasFrames: boolean;
  readonly #leaks: boolean;

  constructor(readonly manager: ContextManager | undefined) {
    this.#storage = manager && storageOf(manager);
    this.#hasFrames = this.#storage !== undefined && canUseFrames();
    this.#leaks = manager !== undefined && this.#storage === undefined && leaksBaggage(manager);
  }

  /** `context.with`, for a function of one argument. */
  run<Argument, Result>(inner: Context, work: Work<Argument, Result>, argument: Argument): Result {
    const storage = this.#storage;
    if (storage === undefined) return this.#throughManager(inner, work, argument);
    return this.#hasFrames ? runInFrame(storage, inner, work, argument) : storage.run(inner, work, argument);
  }

  /** The same, from an async context that is empty. */
  runIsolated<Argument, Result>(inner: Context, work: Work<Argument, Result>, argument: Argument): Result {
    return this.#hasFrames ? runInOwnFrame(this.#storage!, inner, work, argument) : this.run(inner, work, argument);
  }

  #throughManager<Argument, Result>(inner: Context, work: Work<Argument, Result>, argument: Argument): Result {
    const manager = this.manager ?? context;
    return this.#leaks
      ? inOwnResource(() => manager.with(inner, work, undefined, argument))
      : manager.with(inner, work, undefined, argument);
  }
}
