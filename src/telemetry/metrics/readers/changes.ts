/** The difference between one collection and the next. */
import type { Collection, Definition, Distribution, Labels, Point } from '../family.js';

/** A counter's increase in one tick, or a gauge's value at its end. */
export interface ValueChange {
  readonly type: 'counter' | 'gauge';
  /** The name as Prometheus shows it. */
  readonly name: string;
  readonly labels: Labels;
  readonly value: number;
}

/** What a histogram recorded in one tick. */
export interface HistogramChange {
  readonly type: 'histogram';
  readonly name: string;
  readonly labels: Labels;
  readonly count: number;
  readonly sum: number;
  /** A value counts only in the first bucket whose `upTo` it does not exceed. The last `upTo` is `Infinity`. */
  readonly buckets: readonly { readonly upTo: number; readonly count: number }[];
  /**
   * Estimates the percentile `rank`, from 0 to 100, by interpolating within its bucket. The estimate is never above the
   * highest finite bound.
   */
  percentile(rank: number): number;
}

/** What has happened to one series in one interval of `subscribe()`. */
export type MetricChange = ValueChange | HistogramChange;

function percentileOf(buckets: HistogramChange['buckets'], count: number, rank: number): number {
  if (!(rank >= 0 && rank <= 100)) throw new RangeError(`A percentile is from 0 to 100, not ${rank}.`);
  let left = (rank / 100) * count;
  let from = Math.min(0, buckets[0]!.upTo);
  for (const bucket of buckets) {
    if (bucket.count > 0 && left <= bucket.count) {
      return bucket.upTo === Infinity ? from : from + ((bucket.upTo - from) * left) / bucket.count;
    }
    left -= bucket.count;
    from = bucket.upTo;
  }
  return NaN;
}

function histogramChange(
  { name }: Definition,
  labels: Labels,
  now: Distribution,
  before?: Distribution,
): HistogramChange {
  const count = now.count - (before?.count ?? 0);
  const buckets = Object.freeze(
    now.counts.map((total, index) =>
      Object.freeze({ upTo: now.bounds[index] ?? Infinity, count: total - (before?.counts[index] ?? 0) }),
    ),
  );
  const sum = now.sum - (before?.sum ?? 0);
  return {
    type: 'histogram',
    name,
    labels,
    count,
    sum,
    buckets,
    percentile: (rank) => percentileOf(buckets, count, rank),
  };
}

/** Remembers the last collection that one reader saw, and gives the changes since then. */
export class Changes {
  #last = new Map<Definition, Map<Labels, Point['value']>>();

  constructor(
    private readonly wanted: (name: string) => boolean,
    /** Whether counters and histograms that have not moved are listed too. */
    private readonly withUnchanged: boolean,
  ) {}

  since(collection: Collection): readonly MetricChange[] {
    const last = this.#last;
    const changes: MetricChange[] = [];
    this.#last = new Map();
    for (const [definition, points] of collection.families) {
      const { name, type } = definition;
      if (!this.wanted(name)) continue;
      this.#last.set(definition, new Map(points.map(({ labels, value }) => [labels, value])));
      for (const { labels, value } of points) {
        const before = type === 'gauge' ? undefined : last.get(definition)?.get(labels);
        const moved =
          typeof value === 'number'
            ? value - ((before as number | undefined) ?? 0)
            : value.count - ((before as Distribution | undefined)?.count ?? 0);
        if (moved === 0 && type !== 'gauge' && !this.withUnchanged) continue;
        Object.freeze(labels);
        const change: MetricChange =
          typeof value === 'number'
            ? { type: type as ValueChange['type'], name, labels, value: moved }
            : histogramChange(definition, labels, value, before as Distribution | undefined);
        changes.push(Object.freeze(change));
      }
    }
    return Object.freeze(changes);
  }
}
