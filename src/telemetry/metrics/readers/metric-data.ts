/**
 * OpenTelemetry's data model for metrics, as far as we use it. It is declared here so that it fits every version of the
 * SDK, and needs none installed. The numbers are the values of the SDK's enums.
 */
import type { Attributes, HrTime, ValueType } from '@opentelemetry/api';

export interface DataPoint<Value> {
  readonly attributes: Attributes;
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly value: Value;
}

export interface HistogramValue {
  buckets: { boundaries: number[]; counts: number[] };
  count: number;
  sum?: number;
}

export type MetricData = {
  readonly descriptor: { name: string; description: string; unit: string; valueType: ValueType };
  /** 0 for deltas, and 1 for totals. */
  readonly aggregationTemporality: 0 | 1;
} & (
  | { readonly dataPointType: 0; readonly dataPoints: DataPoint<HistogramValue>[] }
  | { readonly dataPointType: 2; readonly dataPoints: DataPoint<number>[] }
  | { readonly dataPointType: 3; readonly dataPoints: DataPoint<number>[]; readonly isMonotonic: boolean }
);

export interface MetricResource {
  readonly attributes: Attributes;
  merge<Other>(other: Other | null): Other | MetricResource;
  getRawAttributes(): [];
}

export interface CollectionResult {
  resourceMetrics: {
    resource: MetricResource;
    scopeMetrics: { scope: { name: string }; metrics: MetricData[] }[];
  };
  errors: unknown[];
}

/** What a metric reader takes in `metricProducers`. */
export interface MetricProducer {
  collect(options?: { timeoutMillis?: number }): Promise<CollectionResult>;
}
