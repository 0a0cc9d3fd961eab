import type { Timers } from '../../../probe/capabilities/timers.js';
import { capture, runWith } from '../../context/active.js';
import { endSpan } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { restored } from './contexts.js';

export function timers(system: SystemMonitor): Timers {
  return {
    set: () => (system.setup.settings.tracing.scheduler.connectTraces ? capture() : undefined),

    fired(actor, carried, message, send) {
      const monitor = system.monitorOf(actor);
      if (monitor === undefined) return send();
      const { spans, typeOf } = system.setup;
      const now = system.clock.now();
      const outer = restored(system, carried, now);
      const inner = spans.message('timer', outer, monitor, message, typeOf(message), undefined, NaN, now);
      try {
        runWith(inner.inActor({ path: monitor.path }), send);
      } finally {
        endSpan(newSpan(outer, inner));
      }
    },
  };
}
