import type { ReminderAttempt, ReminderProbe, Reminders } from '../../../probe/capabilities/reminders.js';
import { contextIn } from '../../context/headers.js';
import { BUILT_IN } from '../../metrics/built-in.js';
import { labelValue } from '../../metrics/label.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { SystemState } from '../monitor/system-state.js';

export function reminders(system: SystemState): Reminders {
  return { attempted: (attempt) => follow(system, attempt) };
}

/** An attempt is part of the flow that scheduled the reminder. It begins a new trace, with a link to the old one. */
function follow(system: SystemState, attempt: ReminderAttempt): ReminderProbe {
  const { spans, typeOf } = system.setup;
  const origin = contextIn(attempt.headers).forReceiver;
  const fresh = origin.outsideTrace(origin.sampled ? origin.ids : undefined).inFlow();
  const carried = spans.reminder(fresh, attempt, typeOf(attempt.message), system.clock.now());
  const { span } = carried;
  const labels = { actor_region: labelValue(attempt.region) };
  return {
    carried,
    count(outcome) {
      const series = system.detached ? undefined : system.setup.store?.tagged;
      series?.series(BUILT_IN.deliveries, undefined, { ...labels, outcome }).record(1);
      if (attempt.attempt === 1 && outcome !== 'postponed')
        series?.series(BUILT_IN.lateness, undefined, labels).record(attempt.lateness / 1000);
    },
    ended(outcome, error) {
      span?.setAttribute('actor.reminder.outcome', outcome);
      if (outcome !== 'delivered') markFailed(span, error);
      endSpan(span);
    },
  };
}
