import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';

/** What the reminder series need to read from a system. Times are milliseconds. */
export interface RemindersSource {
  readonly scheduler: { readonly pending: number | undefined; readonly overdue: number | undefined } | undefined;
  readonly storageErrors: number;
}

/** Only the node that runs the scheduler reports the gauges, so that their sum over a cluster is right. */
export function collectReminders(into: Collection, sources: RemindersSource[], labels: Labels, since: number): void {
  if (sources.length === 0) return;
  const sum = (values: number[]): number => values.reduce((a, b) => a + b);
  const schedulers = sources.flatMap(({ scheduler }) => scheduler ?? []);
  const pendingCounts = schedulers.flatMap(({ pending }) => pending ?? []);
  const overdueTimes = schedulers.flatMap(({ overdue }) => overdue ?? []);
  into.add(BUILT_IN.storageErrors, labels, since, sum(sources.map(({ storageErrors }) => storageErrors)));
  if (pendingCounts.length > 0) into.add(BUILT_IN.remindersPending, labels, since, sum(pendingCounts));
  if (overdueTimes.length > 0) into.add(BUILT_IN.remindersOverdue, labels, since, Math.max(...overdueTimes) / 1000);
}
