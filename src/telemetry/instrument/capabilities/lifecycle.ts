/** Context and spans for what an actor does besides handling messages. */
import { context, type Context, type Span } from '@opentelemetry/api';
import type { Carried, InvocationProbe, LifecyclePhase, SystemMessage } from '../../../probe/probe.js';
import { current } from '../../context/active.js';
import { EMPTY, FlowContext } from '../../context/flow-context.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import { HookRun } from '../monitor/handler-run.js';

function restored({ observer }: ActorMonitor, carried: Carried, now: number): FlowContext {
  return observer.setup.rules.limit(FlowContext.of(carried as Context | undefined).forReceiver, now);
}

function newSpan(outer: FlowContext, inner: FlowContext): Span | undefined {
  return inner.span === outer.span ? undefined : inner.span;
}

export function runHook(
  monitor: ActorMonitor,
  phase: LifecyclePhase,
  carried: Carried,
  work: () => Promise<void> | undefined,
): Promise<void> | undefined {
  const now = monitor.observer.clock.now();
  const outer = restored(monitor, carried, now);
  const inner = monitor.observer.setup.spans.lifecycle(phase, outer, monitor, now);
  const span = newSpan(outer, inner);
  const loan = { expired: false, afterwards: EMPTY };
  const end = (): void => {
    loan.expired = true;
    monitor.endRun();
    endSpan(span);
  };
  const fail = (error: unknown): void => {
    monitor.hookFailed(error);
    markFailed(span, error);
    end();
  };

  let pending: Promise<void> | undefined;
  try {
    pending = context.with(inner.inActor((monitor.run = new HookRun(monitor, now)), loan), work);
  } catch (error) {
    fail(error);
    throw error;
  }
  if (pending === undefined) return void end();
  // The runtime gets the very same promise, so that it goes on in the same tick as it would without us.
  pending.then(end, fail);
  monitor.beginWaiting();
  return pending;
}

export function invoke(monitor: ActorMonitor): InvocationProbe {
  const { observer } = monitor;
  const began = observer.clock.now();
  const outer = restored(monitor, current(), began);
  const inner = observer.setup.spans.lifecycle('invoke', outer, monitor, began);
  const span = newSpan(outer, inner);
  return {
    carried: inner.inFlow(),
    ended(outcome, error) {
      monitor.set?.recordInvocation(outcome, observer.clock.now() - began);
      span?.setAttribute('actor.invocation.outcome', outcome);
      if (outcome === 'error') markFailed(span, error);
      endSpan(span);
    },
  };
}

export function fireTimer(monitor: ActorMonitor, carried: Carried, message: unknown, send: () => void): void {
  const { spans, typeOf } = monitor.observer.setup;
  const now = monitor.observer.clock.now();
  const outer = restored(monitor, carried, now);
  const inner = spans.message('timer', outer, monitor, message, typeOf(message), undefined, NaN, now);
  try {
    context.with(inner.inActor({ path: monitor.path }), send);
  } finally {
    endSpan(newSpan(outer, inner));
  }
}

export function traceSystemMessage(monitor: ActorMonitor, name: SystemMessage): void {
  const now = monitor.observer.clock.now();
  const outer = restored(monitor, current(), now);
  endSpan(newSpan(outer, monitor.observer.setup.spans.systemMessage(name, outer, monitor, now)));
}
