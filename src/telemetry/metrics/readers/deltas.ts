/**
 * Turns totals into deltas. A delta is reckoned from the last total that the collector has accepted, so what a failed
 * export held goes with the next one. The SDK's delta readers forget it.
 */
import type { DataPoint, Histogram, MetricData } from '@opentelemetry/sdk-metrics';
import type { MetricPoint } from './points.js';

// The SDK's enums are written as their values, so that this file does not load the SDK.
const DELTA = 0;
const HISTOGRAM = 0;

type Total = DataPoint<number | Histogram>;

/** As in the OTLP exporter's specification, a sum that may fall stays cumulative. */
function hasDeltas(metric: MetricData): boolean {
  return Number(metric.dataPointType) === HISTOGRAM || ('isMonotonic' in metric && metric.isMonotonic);
}

function countIn({ value }: Total): number {
  return typeof value === 'number' ? value : value.count;
}

/** The least and greatest value are left out, because those of one interval cannot be told from totals. */
function difference({ value: now }: Total, { value: before }: Total): Total['value'] {
  if (typeof now === 'number') return now - (before as number);
  const { buckets, count, sum } = before as Histogram;
  return {
    buckets: { ...now.buckets, counts: now.buckets.counts.map((total, index) => total - buckets.counts[index]!) },
    count: now.count - count,
    ...(now.sum !== undefined && { sum: now.sum - (sum ?? 0) }),
  };
}

export class Deltas {
  /** The last accepted total of each series that was in the last collection. */
  #accepted = new Map<string, Total>();
  readonly #totals = new WeakMap<MetricPoint, [key: string, total: Total]>();

  /** Leaves out the series that have not moved. */
  of(points: MetricPoint[]): MetricPoint[] {
    const accepted = this.#accepted;
    const asDelta = new Map<MetricData, MetricData>();
    this.#accepted = new Map();
    return points.flatMap((given) => {
      const { scope, metric } = given;
      if (!hasDeltas(metric)) return given;
      const total = given.point as Total;
      // A series that has begun anew has another start time. An observed total goes on, whenever it was first observed.
      const observed = (metric.descriptor as { type?: string }).type === 'OBSERVABLE_COUNTER';
      const key = JSON.stringify([
        scope.name,
        scope.version,
        metric.descriptor.name,
        total.attributes,
        observed || total.startTime,
      ]);
      const known = accepted.get(key);
      const before = known !== undefined && countIn(known) <= countIn(total) ? known : undefined;
      if (before !== undefined) this.#accepted.set(key, before);
      if (before !== undefined && countIn(before) === countIn(total)) return [];

      if (!asDelta.has(metric)) asDelta.set(metric, { ...metric, aggregationTemporality: DELTA });
      const startTime = known?.endTime ?? total.startTime;
      const value = before === undefined ? total.value : difference(total, before);
      const delta = { scope, metric: asDelta.get(metric)!, point: { ...total, startTime, value } };
      this.#totals.set(delta, [key, total]);
      return delta;
    });
  }

  accept(points: MetricPoint[]): void {
    for (const point of points) {
      const entry = this.#totals.get(point);
      if (entry !== undefined) this.#accepted.set(...entry);
    }
  }
}
