/**
 * Hot path. A cheaper way into a context than `context.with`, for Node.js 24 and later.
 *
 * There, an async context is an immutable map of all stores. `AsyncLocalStorage.run` copies the map on the way in and
 * again on the way out, which is half of what a message costs. An `AsyncResource` only swaps a pointer to the map that
 * it was made in. So a context that is entered repeatedly, as that of a quiet flow is, keeps a resource; any other is
 * entered with one copy, inside a scope that undoes it. A kept resource holds no other library's store, which is
 * why this is only for a runtime whose handlers start in an empty async context anyway.
 */
import { AsyncResource, type AsyncLocalStorage } from 'node:async_hooks';
import { createContextKey, ROOT_CONTEXT, type Context, type ContextManager } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { detached } from '../../probe/async-context.js';
import { registeredManager, runIn } from './active.js';
import type { FlowContext } from './flow-context.js';
import { enterOnce } from './single-entry.js';
import { StepContext } from './step-context.js';

/** An async context in which one `FlowContext` is active under `manager`, and nothing else is set. */
class KeptScope extends AsyncResource {
  readonly manager = checked;

  constructor() {
    super('actorscope');
  }
}

/** The context manager that was looked at last, its storage if that can be entered directly, and how that works. */
let checked: ContextManager | undefined;
let storage: AsyncLocalStorage<Context> | undefined;
let copiesOnEntry = false;

/** Undefined for a manager with a `with` of its own, which may do more. */
function storageOf(manager: ContextManager): AsyncLocalStorage<Context> | undefined {
  // By name too, as the application may have registered the class from another copy of its package.
  const { constructor, _asyncLocalStorage: found } = manager as { _asyncLocalStorage?: AsyncLocalStorage<Context> };
  const stock =
    constructor === AsyncLocalStorageContextManager || constructor.name === 'AsyncLocalStorageContextManager';
  return stock && !Object.hasOwn(manager, 'with') ? found : undefined;
}

/** Tries the manager's storage. Before Node.js 24, an entered store stays on the resource, and `run` is the cheaper way. */
function check(manager: ContextManager | undefined): void {
  checked = manager;
  storage = undefined;
  try {
    const found = manager && storageOf(manager);
    if (found === undefined) return;
    const mark = ROOT_CONTEXT.setValue(createContextKey('actorscope.mark'), true);
    const scope = new AsyncResource('actorscope');
    const seesMark = (): boolean => manager!.active() === mark;
    if (!scope.runInAsyncScope(() => (found.enterWith(mark), seesMark()))) return;
    copiesOnEntry = !scope.runInAsyncScope(seesMark);
    storage = found;
  } catch {
    // The class only has the stock manager's name, so its own `with` is used.
  }
}

function enter<Argument, Result>(inner: FlowContext, work: (argument: Argument) => Result, argument: Argument): Result {
  storage!.enterWith(inner);
  return work(argument);
}

function keepScope(inner: FlowContext): KeptScope {
  return (inner.scope = detached(() => (storage!.enterWith(inner), new KeptScope())));
}

function runInResource<Argument, Result>(
  inner: FlowContext,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  const scope = inner.scope as KeptScope | null | undefined;
  // Most contexts are entered only once, so a resource is kept from the second time on.
  if (scope !== undefined)
    return (scope?.manager === checked ? scope! : keepScope(inner)).runInAsyncScope(work, undefined, argument);
  inner.scope = null;
  return new AsyncResource('actorscope').runInAsyncScope(enter<Argument, Result>, undefined, inner, work, argument);
}

/** `context.with` for a function of one argument, from an async context that is empty. */
export function runIsolated<Argument, Result>(
  inner: FlowContext | StepContext,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  const manager = registeredManager();
  if (manager !== checked) check(manager);
  if (storage === undefined) return runIn(inner, work, argument);
  if (!copiesOnEntry) return storage.run(inner, work, argument);
  return inner instanceof StepContext
    ? enterOnce(storage, inner, work, argument)
    : runInResource(inner, work, argument);
}
