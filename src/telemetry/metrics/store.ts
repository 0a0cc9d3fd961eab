import type { MeterProvider } from '@opentelemetry/api';
import { warn } from '../../diagnostics/faults.js';
import { BUILT_IN, DURATION_BOUNDS, inSeconds } from './built-in.js';
import { TaggedMetrics } from './custom/tagged.js';
import type { Collection, Definition, Labels } from './family.js';
import { Mirror } from './readers/mirror.js';
import type { SeriesSet } from './series/series-set.js';
import { Totals } from './series/totals.js';
import { threadSeries } from './threads/thread-series.js';

function boundsOf(buckets: readonly number[]): readonly number[] {
  if (buckets.length === 0) return DURATION_BOUNDS;
  return [...new Set(buckets)].sort((a, b) => a - b).map(inSeconds);
}

/** The base of `SystemStore` and `ProcessStore`: tagged series, their cap, and mirroring to a `meterProvider`. */
export abstract class Store {
  abstract readonly maxSeries: number;
  /** The setting, in milliseconds. */
  abstract readonly durationBuckets: readonly number[];
  readonly tagged: TaggedMetrics = new TaggedMetrics(this);
  mirror: Mirror | undefined;
  closed = false;
  #durationBounds: readonly number[] | undefined;
  readonly #refusals: Totals;
  /** The warnings that have been given. The set is bounded, because there is one warning for each limit and metric. */
  readonly #warnings = new Set<string>();

  constructor(readonly labels: Labels) {
    this.#refusals = new Totals(BUILT_IN.seriesRefused, labels, 'limit');
  }

  /** `cause` is for a limit that no setting changes. */
  refuse(
    limit: 'max-series' | 'max-message-types' | 'max-states' | 'hot-actors',
    consequence: string,
    cause = `metrics.${limit}`,
  ): void {
    this.#refusals.of(limit).value++;
    if (this.#warnings.has(consequence)) return;
    this.#warnings.add(consequence);
    const where = this.labels.actor_system === undefined ? '' : ` in "${this.labels.actor_system}"`;
    warn(`${cause} is reached${where}, so ${consequence}`);
  }

  /** They are fixed once a histogram has them, because the series of one metric must have the same to be added up. */
  get durationBounds(): readonly number[] {
    return (this.#durationBounds ??= boundsOf(this.durationBuckets));
  }

  /** Whether its histograms have other bounds than the settings now ask for. */
  get hasOtherBounds(): boolean {
    return this.#durationBounds !== undefined && this.#durationBounds.join() !== boundsOf(this.durationBuckets).join();
  }

  metricAdded(definition: Definition): void {
    this.mirror?.observe([definition]);
  }

  mirrorTo(provider: MeterProvider | undefined): void {
    if (provider === this.mirror?.provider) return;
    if (this.mirror !== undefined) this.mirror.source = undefined;
    this.mirror = provider && Mirror.of(provider, this.labels.actor_system);
    if (this.mirror !== undefined) this.mirror.source = this;
    this.mirror?.observe([...Object.values(BUILT_IN), ...this.tagged.definitions]);
  }

  collect(into: Collection): void {
    threadSeries.drain();
    Array.from(this.collectSets(into));
    this.collectOtherSeries(into);
    // A mirror takes a histogram value by value, and those of a worker thread have been added up already.
    const wants = ({ actor_system: system }: Labels, definition?: Definition): boolean =>
      system === this.labels.actor_system && definition?.type !== 'histogram';
    Array.from(threadSeries.addTo(into, { wants, complete: true }));
    if (threadSeries.contributors.size > 0) this.mirror?.observeLater([...into.families.keys()]);
  }

  /** Drops one idle series set that `freesRoom` accepts, if one may go. Returns whether it did. */
  abstract makeRoom(freesRoom: (set: SeriesSet) => boolean): boolean;

  /** Collects the series sets, one at each step. */
  abstract collectSets(into: Collection): Iterable<void>;

  collectOtherSeries(into: Collection): void {
    this.#refusals.collect(into);
    this.tagged.collect(into);
  }
}
