import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { Collection, Definition, Distribution, Point } from '../../telemetry/metrics/family.js';
import type { StreamRow } from '../api.js';
import { DurationHistogram } from '../tally.js';

function total(points: Point[]): number {
  return points.reduce((sum, { value }) => sum + (value as number), 0);
}

/** Each stream's totals since the start. Its operators are in the order in which they first ran. */
export function streamRows({ families }: Collection): StreamRow[] {
  const byStream = (definition: Definition): ((stream: string, operator?: string) => Point[]) => {
    const points = new Map<string | undefined, Point[]>();
    for (const point of families.get(definition) ?? [])
      points.set(point.labels.stream, [...(points.get(point.labels.stream) ?? []), point]);
    return (stream, operator) =>
      points.get(stream)?.filter(({ labels }) => operator === undefined || labels.operator === operator) ?? [];
  };
  const elements = byStream(BUILT_IN.operatorElements);
  const processing = byStream(BUILT_IN.operatorProcessing);
  const failures = byStream(BUILT_IN.streamFailures);
  return (families.get(BUILT_IN.streamsRunning) ?? []).map(({ labels: { stream: name = '' }, value }) => ({
    name,
    running: value as number,
    failures: total(failures(name)),
    operators: elements(name).map(({ labels: { operator = '' }, value: taken }) => ({
      name: operator,
      elements: taken as number,
      failures: total(failures(name, operator)),
      processing: processing(name, operator).reduce(
        (sum, it) => sum.add(it.value as Distribution),
        new DurationHistogram(),
      ).latency,
    })),
  }));
}
