/** Hot path. */
import type { Routers } from '../../../probe/capabilities/routers.js';
import { askBehind } from '../monitor/ask-cycles.js';
import type { HandlerRun } from '../monitor/handler-run.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function routers(system: SystemMonitor): Routers {
  return {
    routed(router, duration, sender, routee) {
      const monitor = system.monitorOf(router);
      if (monitor?.plan.router !== undefined) monitor.set?.recordRouting(duration);
      askBehind<HandlerRun>(sender)?.moveTo(system.monitorOf(routee));
    },
  };
}
