/** Hot path: reads and sets the active context. */
import { context, createContextKey, ROOT_CONTEXT, type Context, type ContextManager } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { unobservedReceiver } from '../../probe/async-context.js';
import { EMPTY, FlowContext } from './flow-context.js';
import { BorrowedContext } from './loan.js';
import { StepContext } from './step-context.js';

const MARKED = ROOT_CONTEXT.setValue(createContextKey('actorscope.mark'), true);

function seesMark(): boolean {
  return context.active() === MARKED;
}

/** The object in which all copies of the API keep what is registered. Reading it spares the API's version check. */
let registered: { readonly context?: ContextManager } = {};

/** Registers the AsyncLocalStorage context manager, unless the application has registered one. */
export function ensureContextManager(): void {
  unobservedReceiver.call = runAsReceiver;
  if (registered.context !== undefined) return;
  if (!context.with(MARKED, seesMark)) context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  registered = (Reflect.get(globalThis, Symbol.for('opentelemetry.js.api.1')) as typeof registered | undefined) ?? {};
}

export function registeredManager(): ContextManager | undefined {
  return registered.context;
}

/** `context.with`, for a function of one argument. */
export function runIn<Argument, Result>(
  inner: Context,
  work: (argument: Argument) => Result,
  argument: Argument,
): Result {
  return (registered.context ?? context).with(inner, work, undefined, argument);
}

/** Runs `work` in the active flow, but as code of no actor. */
function runAsReceiver<Argument, Result>(work: (argument: Argument) => Result, argument: Argument): Result {
  const active = capture();
  const ours = active instanceof FlowContext || active instanceof StepContext;
  return ours ? runIn(FlowContext.of(active).forReceiver, work, argument) : work(argument);
}

/** The active context as it is, or undefined if it is empty. */
export function capture(): Context | undefined {
  const active = (registered.context ?? context).active();
  if (active instanceof StepContext) return active;
  if (active instanceof FlowContext) return active.loan?.term.over === true ? active.loan.afterwards : active;
  return active === ROOT_CONTEXT ? undefined : active instanceof BorrowedContext ? active.current : active;
}

export function current(): FlowContext {
  const active = capture();
  return active === undefined ? EMPTY : FlowContext.of(active);
}

/**
 * The token of the flow that the caller is part of, whether it is sampled or not; undefined outside any flow.
 * It is the flow's first trace id, unless `withNewTrace` was given another.
 */
export function traceToken(): string | undefined {
  return current().flow?.token;
}

interface Attaching {
  attach?(context: Context): unknown;
  _asyncLocalStorage?: { enterWith(context: Context): void };
}

/**
 * Makes `inner` the context of the running code and of what it goes on to await. It is the only way into the body of a
 * `for await` loop. Does nothing under a context manager that is not built on AsyncLocalStorage.
 */
export function switchTo(inner: Context): void {
  const manager = registered.context as Attaching | undefined;
  if (manager?.attach !== undefined) manager.attach(inner);
  else manager?._asyncLocalStorage?.enterWith(inner);
}
