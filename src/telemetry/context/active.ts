/** Hot path: reads and sets the active context. */
import { context, ROOT_CONTEXT, type Context, type ContextManager } from '@opentelemetry/api';
import { unobservedReceiver } from '../../probe/async-context.js';
import { apiRegistry, watchRegistry, type Registry } from './api-registry.js';
import { checkApiVersion, registerOurManager } from './managers/context-manager.js';
import { EMPTY, FlowContext } from './flow-context.js';
import { BorrowedContext } from './loan.js';
import { StepContext } from './step-context.js';
import { Switch } from './managers/switch.js';

/** Reading the registry ourselves spares the API's version check. */
let registered: Registry = {};
let lastSwitch = new Switch(undefined);

function followRegistry(): void {
  registered = apiRegistry();
  if (registered.context !== undefined) checkApiVersion();
}

/** Registers the AsyncLocalStorage context manager, until the application registers one. */
export function ensureContextManager(): void {
  unobservedReceiver.call = runAsReceiver;
  if (registered.context !== undefined) return;
  watchRegistry(followRegistry);
  registerOurManager();
  followRegistry();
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
  return presentSwitch().run(inner, work, argument);
}

export function presentSwitch(): Switch {
  const manager = registered.context;
  return manager === lastSwitch.manager ? lastSwitch : (lastSwitch = new Switch(manager));
}

function call<Result>(work: () => Result): Result {
  return work();
}

/** `context.with`, for a function of no arguments. */
export function runWith<Result>(inner: Context, work: () => Result): Result {
  return runIn(inner, call<Result>, work);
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
