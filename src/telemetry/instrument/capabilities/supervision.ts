import type { Supervision } from '../../../probe/capabilities/supervision.js';
import { current } from '../../context/active.js';
import { endOwner } from '../metric-owners.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function supervision(system: SystemMonitor): Supervision {
  return {
    decided(actor, error, directive) {
      const monitor = system.monitorOf(actor);
      if (monitor === undefined) return false;
      const topLevel = actor.parent === undefined;
      if (directive === 'stop' || (directive === 'escalate' && topLevel)) monitor.set?.countGivenUp(topLevel);
      return system.setup.events.failure(monitor, error, directive, monitor.takeFailedMessage(error), current());
    },

    instanceEnded: endOwner,

    restarted(actor) {
      const set = system.monitorOf(actor)?.set;
      if (set !== undefined) set.restarts.value++;
    },
  };
}
