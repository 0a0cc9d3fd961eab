import type { MetricData } from '@opentelemetry/sdk-metrics';
import type { Settings } from '../settings/schema/schema.js';
import type { Labels } from '../telemetry/metrics/family.js';
import { labelValue } from '../telemetry/metrics/label.js';

export function commonLabels({ metricTags }: Settings): Labels {
  const given = Object.entries(metricTags).filter(([, value]) => value !== undefined && value !== '');
  return Object.fromEntries(given.map(([name, value]) => [name, labelValue(String(value))]));
}

/** An attribute wins over a label that Prometheus would give the same name. */
export function withLabels<Attributes extends object>(attributes: Attributes, labels: Labels): Attributes {
  const taken = new Set(Object.keys(attributes).map((name) => name.replace(/\W+/g, '_')));
  return { ...attributes, ...Object.fromEntries(Object.entries(labels).filter(([name]) => !taken.has(name))) };
}

export function labelled(metric: MetricData, labels: Labels): MetricData {
  if (Object.keys(labels).length === 0) return metric;
  const dataPoints = metric.dataPoints.map((point) => ({ ...point, attributes: withLabels(point.attributes, labels) }));
  return { ...metric, dataPoints } as MetricData;
}
