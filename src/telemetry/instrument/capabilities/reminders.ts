import type { ReminderAttempt, ReminderProbe } from '../../../probe/probe.js';
import { contextIn } from '../../context/headers.js';
import { BUILT_IN } from '../../metrics/built-in.js';
import { labelValue } from '../../metrics/label.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import type { SystemObserver } from '../observer.js';

/** One try at a delivery. It is in the flow that scheduled the reminder, but in a new trace, linked to that one's. */
export function followReminder(observer: SystemObserver, attempt: ReminderAttempt): ReminderProbe {
  const { spans, typeOf } = observer.setup;
  const origin = contextIn(attempt.headers).forReceiver;
  const fresh = origin.outsideTrace(origin.sampled ? origin.span!.spanContext() : undefined).inFlow();
  const carried = spans.reminder(fresh, attempt, typeOf(attempt.message), observer.clock.now());
  const { span } = carried;
  const labels = { actor_region: labelValue(attempt.region) };
  return {
    carried,
    count(outcome) {
      const series = observer.detached ? undefined : observer.setup.store?.tagged;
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
