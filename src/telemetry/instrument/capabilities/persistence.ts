import type { JournalProbe, Persistence } from '../../../probe/capabilities/persistence.js';
import { current } from '../../context/active.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { shortened } from '../../tracing/message-text.js';
import { newSpan } from '../../tracing/rules.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { restored } from './contexts.js';

export function persistence(system: SystemMonitor): Persistence {
  return {
    began(operation, actor, id) {
      const monitor = system.monitorOf(actor);
      return monitor && follow(monitor, operation, id);
    },
    snapshotTaken: (actor, bytes) => system.setOf(actor)?.journalSeries().snapshotTaken(bytes),
  };
}

function follow(monitor: ActorMonitor, operation: 'persist' | 'recover', id: string): JournalProbe {
  const { system } = monitor;
  const began = system.clock.now();
  const outer = restored(system, current(), began);
  const inner = system.setup.spans.lifecycle(operation, outer, monitor, began);
  const span = newSpan(outer, inner);
  span?.setAttribute('actor.persistence.id', shortened(id));
  return {
    ended(outcome, events, sequence, error) {
      const duration = system.clock.now() - began;
      span?.setAttributes({ 'actor.persistence.events': events, 'actor.persistence.sequence': sequence });
      if (outcome !== 'ok') markFailed(span, error);
      if (operation === 'recover' && !system.detached) {
        const limit = monitor.plan.thresholds.processingTime ?? Infinity;
        if (outcome !== 'ok') system.setup.events.recoveryFailed(monitor, inner, sequence, error);
        else if (duration > limit) system.setup.events.slowRecovery(monitor, inner, events, duration, limit);
      }
      endSpan(span);
      monitor.set?.journalSeries().record(operation, outcome, duration, events, span);
    },
  };
}
