import type { Attributes, HrTime } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { wallTime } from '../../../probe/real-time.js';
import type { Definition, Labels, Point } from '../family.js';
import { registry } from '../registry.js';
import type { CollectionResult, MetricData, MetricProducer, MetricResource } from './metric-data.js';
import { noteOutlet } from './outlets.js';

// The SDK's enums are written as numbers, so that this file does not load the SDK.
const DATA_POINT_TYPES = { histogram: 0, gauge: 2, counter: 3 };
const CUMULATIVE = 1;
const DOUBLE = 1;

/** A reader puts its own resource in place of this one. */
const NO_RESOURCE: MetricResource = {
  attributes: {},
  merge: (other) => other ?? NO_RESOURCE,
  getRawAttributes: () => [],
};

function hrTime(ms: number): HrTime {
  return [Math.floor(ms / 1000), (ms % 1000) * 1e6];
}

const NUMBERS = new Set(['http.response.status_code', 'server.port']);

function conventional(labels: Labels, names: Labels): Attributes {
  const entries = Object.entries(labels).map(([label, value]) => {
    const name = names[label] ?? label;
    return [name, NUMBERS.has(name) && /^\d+$/.test(value) ? Number(value) : value];
  });
  return Object.fromEntries(entries) as Attributes;
}

function metricData({ name, type, help, unit, otel }: Definition, points: Point[], endTime: HrTime): MetricData {
  return {
    descriptor: { name: otel?.name ?? name, description: help, unit, valueType: DOUBLE },
    aggregationTemporality: CUMULATIVE,
    dataPointType: DATA_POINT_TYPES[type],
    ...(type === 'counter' && { isMonotonic: true }),
    dataPoints: points.map(({ labels, since, value }) => ({
      attributes: otel === undefined ? { ...labels } : conventional(labels, otel.attributes),
      startTime: hrTime(since),
      endTime,
      value:
        typeof value === 'number'
          ? value
          : { buckets: { boundaries: [...value.bounds], counts: value.counts }, count: value.count, sum: value.sum },
    })),
  } as MetricData;
}

/** A failure is among the `errors`, because a rejection would make a reader lose the application's metrics too. */
export function collectMetrics(): CollectionResult {
  let metrics: MetricData[] = [];
  const errors: unknown[] = [];
  try {
    const endTime = hrTime(wallTime());
    const { families } = registry.collect('unmirrored');
    metrics = [...families].map(([definition, points]) => metricData(definition, points, endTime));
  } catch (error) {
    fault('metrics', 'a collection failed', error);
    errors.push(error);
  }
  const scopeMetrics = metrics.length === 0 ? [] : [{ scope: { name: 'actorscope' }, metrics }];
  return { resourceMetrics: { resource: NO_RESOURCE, scopeMetrics }, errors };
}

const producers = new WeakSet<object>();

export function isOurProducer(producer: object): boolean {
  return producers.has(producer);
}

/**
 * The metrics of every instrumented system, for `metricProducers` on an OpenTelemetry reader. Totals are cumulative.
 * Collecting resets nothing, so any number of readers can each have a producer.
 */
export function metricProducer(): MetricProducer {
  noteOutlet();
  const producer = { collect: () => Promise.resolve(collectMetrics()) };
  producers.add(producer);
  return producer;
}
