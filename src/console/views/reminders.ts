import { runningObservers } from '../../telemetry/instrument/observer.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { Collection, Definition, Distribution, Point } from '../../telemetry/metrics/family.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import { withoutSecrets } from '../../telemetry/tracing/redaction.js';
import type { RemindersRow } from '../api.js';

/** For each system that has reminders, what this process has delivered since its start. */
export function remindersRows({ families }: Collection): RemindersRow[] {
  return [...runningObservers].flatMap(({ system: { name, reminders } }) => {
    if (reminders === undefined) return [];
    const points = (definition: Definition): Point[] =>
      families.get(definition)?.filter(({ labels }) => labels.actor_system === labelValue(name)) ?? [];
    const [deliveries, lateness] = [points(BUILT_IN.deliveries), points(BUILT_IN.lateness)];
    const regions = [...new Set(deliveries.map(({ labels }) => labels.actor_region!))].map((region) => {
      const total = (outcome: string): number =>
        (deliveries.find(({ labels }) => labels.actor_region === region && labels.outcome === outcome)?.value as
          number | undefined) ?? 0;
      const late = lateness.find(({ labels }) => labels.actor_region === region)?.value as Distribution | undefined;
      const mean = late?.count ? (late.sum / late.count) * 1000 : null;
      return {
        region,
        delivered: total('delivered'),
        retried: total('retried'),
        failed: total('failed'),
        lateness: mean,
      };
    });
    const { scheduler, storageErrors, failures } = reminders;
    return {
      system: name,
      scheduler: scheduler
        ? { ...scheduler, pending: scheduler.pending ?? null, overdue: scheduler.overdue ?? null }
        : null,
      storageErrors,
      failures: failures.map((failure) => ({ ...failure, reason: withoutSecrets(failure.reason) })),
      regions,
    };
  });
}
