/** A collection of metrics as a flat list, so that it can be cut into requests anywhere. */
import type { DataPoint, MetricData, ResourceMetrics, ScopeMetrics } from '@opentelemetry/sdk-metrics';

export interface MetricPoint {
  readonly scope: ScopeMetrics['scope'];
  /** Its `dataPoints` are not used. */
  readonly metric: MetricData;
  readonly point: DataPoint<unknown>;
}

export function pointsIn({ scopeMetrics }: ResourceMetrics): MetricPoint[] {
  return scopeMetrics.flatMap(({ scope, metrics }) =>
    metrics.flatMap((metric) => metric.dataPoints.map((point) => ({ scope, metric, point }))),
  );
}

/** The points of one metric must follow each other, and so must the metrics of one scope. */
export function scopesOf(points: MetricPoint[]): ScopeMetrics[] {
  const scopes: ScopeMetrics[] = [];
  let last: MetricData | undefined;
  for (const { scope, metric, point } of points) {
    if (scopes.at(-1)?.scope !== scope) scopes.push({ scope, metrics: [] });
    const { metrics } = scopes.at(-1)!;
    if (metric !== last) metrics.push({ ...(last = metric), dataPoints: [] });
    (metrics.at(-1)!.dataPoints as DataPoint<unknown>[]).push(point);
  }
  return scopes;
}
