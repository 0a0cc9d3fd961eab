import type { Context } from '@opentelemetry/api';
import type { Stashes } from '../../../probe/capabilities/stashes.js';
import { FlowContext } from '../../context/flow-context.js';
import { runOf } from '../monitor/actor-monitor.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function stashes(system: SystemMonitor): Stashes {
  return {
    /** A message's second receive span is a sibling of the first, unless the first began its flow or its trace. */
    stashed(envelope) {
      const origin = FlowContext.of(envelope.carried as Context | undefined);
      const { trace, forReceiver } = FlowContext.of(runOf(envelope).context);
      return origin.traced && origin.trace === trace ? envelope.carried : forReceiver.inActor(origin.actor);
    },

    sizeChanged(actor, size) {
      system.monitorOf(actor)?.stashChanged(size);
    },
  };
}
