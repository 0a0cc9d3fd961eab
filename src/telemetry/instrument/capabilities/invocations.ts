import type { Invocations } from '../../../probe/capabilities/invocations.js';
import { current } from '../../context/active.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { restored } from './contexts.js';

export function invocations(system: SystemMonitor): Invocations {
  return {
    invoked(actor) {
      const monitor = system.monitorOf(actor);
      if (monitor === undefined) return undefined;
      const began = system.clock.now();
      const outer = restored(system, current(), began);
      const inner = system.setup.spans.lifecycle('invoke', outer, monitor, began);
      const span = newSpan(outer, inner);
      return {
        carried: inner.inFlow(),
        ended(outcome, error) {
          const duration = system.clock.now() - began;
          span?.setAttribute('actor.invocation.outcome', outcome);
          if (outcome === 'error') markFailed(span, error);
          endSpan(span);
          monitor.set?.recordInvocation(outcome, duration, span);
        },
      };
    },
  };
}
