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

function extend(collector: Collector, wanted: () => boolean, deltas: Deltas): void {
  const collect = collector.collect.bind(collector);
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

interface Terms {
  /** Is asked at each collection. */
  readonly wanted?: () => boolean;
  /** A reader that is to be left alone. */
  readonly except?: unknown;
  /** What each of the other readers has got so far, in their order. It is filled up as needed. */
  readonly deltas?: Deltas[];
}

/** Each reader gets our metrics, unless it has `metricProducer()`. Returns false for a provider that is not the SDK's. */
export function addToReaders(provider: object, { wanted = () => true, except, deltas = [] }: Terms): boolean {
  const collectors = (provider as { _sharedState?: { metricCollectors?: Collector[] } })._sharedState?.metricCollectors;
  if (!Array.isArray(collectors)) return false;
  const others = collectors.filter(({ _metricReader: reader }) => except === undefined || reader !== except);
  for (const [place, collector] of others.entries()) {
    if (extended.has(collector) || collector._metricReader?._metricProducers?.some(isOurProducer)) continue;
    extended.add(collector);
    extend(collector, wanted, (deltas[place] ??= new Deltas()));
  }
  return true;
}
