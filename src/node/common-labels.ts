import type { MetricData } from '@opentelemetry/sdk-metrics';
import type { Settings } from '../settings/schema/schema.js';
import type { Labels } from '../telemetry/metrics/family.js';
import { labelValue, unusedLabels } from '../telemetry/metrics/label.js';

export function commonLabels({ metricTags }: Settings): Labels {
  const given = Object.entries(metricTags).filter(([, value]) => value !== undefined && value !== '');
  return Object.fromEntries(given.map(([name, value]) => [name, labelValue(String(value))]));
}

export function labelled(metric: MetricData, labels: Labels): MetricData {
  if (Object.keys(labels).length === 0) return metric;
  const added = unusedLabels(
    labels,
    metric.dataPoints.map(({ attributes }) => attributes),
  );
  const dataPoints = metric.dataPoints.map((point) => ({ ...point, attributes: { ...point.attributes, ...added } }));
  return { ...metric, dataPoints } as MetricData;
}
