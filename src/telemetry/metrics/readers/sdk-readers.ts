/**
 * Adds our metrics to the readers of a meter provider that exists already. The SDK takes a producer only in a reader's
 * constructor, so we extend the collector through which each reader asks its provider.
 */
import type { CollectionResult, ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { Deltas } from './deltas.js';
import { pointsIn, scopesOf } from './points.js';
import { collectMetrics, isOurProducer } from './producer.js';

const DELTA = 0;

interface Collector {
  collect(options?: object): Promise<CollectionResult>;
  selectAggregationTemporality(instrumentType: string): number;
  readonly _metricReader?: { readonly _metricProducers?: readonly object[] };
}

const extended = new WeakSet<Collector>();

function extend(collector: Collector, wanted: () => boolean): void {
  const collect = collector.collect.bind(collector);
  const deltas = new Deltas();
  const takesDeltas = (isSum: boolean): boolean =>
    collector.selectAggregationTemporality(isSum ? 'COUNTER' : 'HISTOGRAM') === DELTA;

  collector.collect = async (options) => {
    const theirs = await collect(options);
    if (!wanted()) return theirs;
    const ours = collectMetrics();
    let { scopeMetrics } = ours.resourceMetrics as unknown as ResourceMetrics;
    if (takesDeltas(true) || takesDeltas(false)) {
      const points = pointsIn({ scopeMetrics } as ResourceMetrics);
      const changes = deltas.of(points.filter(({ metric }) => takesDeltas('isMonotonic' in metric)));
      deltas.accept(changes);
      scopeMetrics = scopesOf([...points.filter(({ metric }) => !takesDeltas('isMonotonic' in metric)), ...changes]);
    }
    return {
      resourceMetrics: {
        ...theirs.resourceMetrics,
        scopeMetrics: [...theirs.resourceMetrics.scopeMetrics, ...scopeMetrics],
      },
      errors: [...theirs.errors, ...ours.errors],
    };
  };
}

/**
 * Each reader but those in `except` gets our metrics whenever `wanted` says so, unless it has `metricProducer()`. Returns
 * false for a provider that is not the SDK's.
 */
export function addToReaders(provider: object, wanted: () => boolean, except: readonly unknown[] = []): boolean {
  const collectors = (provider as { _sharedState?: { metricCollectors?: Collector[] } })._sharedState?.metricCollectors;
  if (!Array.isArray(collectors)) return false;
  for (const collector of collectors) {
    const reader = collector._metricReader;
    if (extended.has(collector) || except.includes(reader) || reader?._metricProducers?.some(isOurProducer)) continue;
    extended.add(collector);
    extend(collector, wanted);
  }
  return true;
}
