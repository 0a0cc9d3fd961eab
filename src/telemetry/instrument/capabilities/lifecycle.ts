/** Context and spans for constructors, hooks and system messages. */
import type { Hook, Lifecycle, LifecyclePhase } from '../../../probe/capabilities/lifecycle.js';
import type { Carried } from '../../../probe/envelope.js';
import { current, runWith } from '../../context/active.js';
import { EMPTY, type FlowContext } from '../../context/flow-context.js';
import { toActivate } from '../../context/loan.js';
import { Term } from '../../context/term.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import { HandlerRun } from '../monitor/handler-run.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { restored } from './contexts.js';

export function lifecycle(system: SystemMonitor): Lifecycle {
  return {
    constructing(path, work) {
      const spawner = current();
      if (spawner === EMPTY) return work();
      const loan = { term: new Term<FlowContext>(), afterwards: EMPTY };
      try {
        return runWith(toActivate(spawner.forReceiver.inActor({ path }, loan)), work);
      } finally {
        loan.term.end();
      }
    },

    hook(actor, phase, carried, work) {
      const monitor = system.monitorOf(actor);
      return monitor === undefined ? work() : runHook(monitor, phase, carried, work);
    },

    failed(actor, error) {
      system.monitorOf(actor)?.countFailure(error);
    },

    systemMessage(actor, name) {
      const monitor = system.setup.settings.tracing.systemMessages ? system.monitorOf(actor) : undefined;
      if (monitor === undefined) return;
      const now = system.clock.now();
      const outer = restored(system, current(), now);
      endSpan(newSpan(outer, system.setup.spans.systemMessage(name, outer, monitor, now)));
    },
  };
}

function runHook(
  monitor: ActorMonitor,
  phase: LifecyclePhase,
  carried: Carried,
  work: Hook,
): Promise<void> | undefined {
  const { system } = monitor;
  const run = new HandlerRun(monitor);
  const now = (run.beganAt = system.clock.now());
  const outer = restored(system, carried, now);
  const inner = system.setup.spans.lifecycle(phase, outer, monitor, now);
  const span = newSpan(outer, inner);
  const loan = { term: new Term<FlowContext>(), afterwards: EMPTY };
  const end = (): void => {
    loan.term.end();
    monitor.retire(run);
    endSpan(span);
  };
  const fail = (error: unknown): void => {
    markFailed(span, error);
    end();
    monitor.countFailure(error, span);
  };

  let pending: Promise<void> | undefined;
  try {
    pending = runWith(toActivate(inner.inActor(run, loan)), work);
  } catch (error) {
    fail(error);
    throw error;
  }
  monitor.checkForBlock(run, inner, system.clock.now());
  if (pending === undefined) return void end();
  // The runtime gets the very same promise, so that it goes on in the same tick as it would without telemetry.
  pending.then(end, fail);
  monitor.suspend(run);
  return pending;
}
