/** Hot path: reads and sets the active context. */
import { context, createContextKey, ROOT_CONTEXT, type Context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { EMPTY, FlowContext } from './flow-context.js';

const MARKED = ROOT_CONTEXT.setValue(createContextKey('actorscope.mark'), true);

function seesMark(): boolean {
  return context.active() === MARKED;
}

/** Registers the AsyncLocalStorage context manager, unless the application has registered one. */
export function ensureContextManager(): void {
  if (!context.with(MARKED, seesMark)) context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
}

/** The active context as it is, or undefined if it is empty. */
export function capture(): Context | undefined {
  const active = context.active();
  if (active instanceof FlowContext) return active.lease?.expired === true ? active.lease.afterwards : active;
  return active === ROOT_CONTEXT ? undefined : active;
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
