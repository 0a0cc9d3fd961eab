/**
 * Mirrors our series into ordinary OpenTelemetry instruments of the `meterProvider` setting. This serves an application
 * that cannot add `metricProducer()` to its reader.
 */
import type { BatchObservableResult, Histogram, Meter, MeterProvider, Observable } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { setImmediate } from '../../../probe/real-timers.js';
import { Collection, type Definition, type Labels } from '../family.js';

/** How many series of one gauge are remembered in `seen`. By default an SDK holds no more series than this. */
const MAX_REMEMBERED_SERIES = 2000;

interface ObservableEntry {
  readonly instrument: Observable;
  /** The gauge's series so far. An SDK repeats the last value of a series that has ended, so we report 0 for it. */
  readonly seen: Map<string, Labels>;
}

const mirrors = new WeakMap<MeterProvider, Map<string | undefined, Mirror>>();

export class Mirror {
  source: { collect(into: Collection): void } | undefined;
  readonly #histograms = new WeakMap<Definition, Histogram>();
  readonly #observables = new Map<string, ObservableEntry>();
  #meter: Meter | undefined;

  private constructor(readonly provider: MeterProvider) {}

  /**
   * Returns the provider's mirror for a system's name, or for the process if `system` is undefined. A mirror outlives
   * its source, and then reports 0 for the source's gauges.
   */
  static of(provider: MeterProvider, system: string | undefined): Mirror {
    const byName = mirrors.get(provider) ?? new Map<string | undefined, Mirror>();
    const mirror = byName.get(system) ?? new Mirror(provider);
    mirrors.set(provider, byName.set(system, mirror));
    return mirror;
  }

  record(definition: Definition, bounds: readonly number[], labels: Labels, value: number): void {
    try {
      let histogram = this.#histograms.get(definition);
      if (histogram === undefined) {
        const { name, help, unit } = definition;
        const advice = { explicitBucketBoundaries: [...bounds] };
        histogram = this.#getMeter().createHistogram(name, { description: help, unit, advice });
        this.#histograms.set(definition, histogram);
      }
      histogram.record(value, labels);
    } catch (error) {
      fault('metrics', 'the meterProvider threw', error);
    }
  }

  /** Creates observable instruments for the counters and gauges in `definitions`. The SDK reads them as it collects. */
  observe(definitions: readonly Definition[]): void {
    const added = definitions.filter(({ name, type }) => type !== 'histogram' && !this.#observables.has(name));
    if (added.length === 0) return;
    try {
      const meter = this.#getMeter();
      if (this.#observables.size > 0) meter.removeBatchObservableCallback(this.#report, this.#instruments());
      for (const { name, type, help, unit } of added) {
        const create = type === 'counter' ? 'createObservableCounter' : 'createObservableGauge';
        this.#observables.set(name, { instrument: meter[create](name, { description: help, unit }), seen: new Map() });
      }
      meter.addBatchObservableCallback(this.#report, this.#instruments());
    } catch (error) {
      fault('metrics', 'the meterProvider threw', error);
    }
  }

  /** For use during a collection, in which the SDK's callbacks must not change. */
  observeLater(definitions: readonly Definition[]): void {
    setImmediate(() => this.observe(definitions));
  }

  #getMeter(): Meter {
    return (this.#meter ??= this.provider.getMeter('actorscope'));
  }

  #instruments(): Observable[] {
    return [...this.#observables.values()].map(({ instrument }) => instrument);
  }

  readonly #report = (result: BatchObservableResult): void => {
    const collection = new Collection();
    this.source?.collect(collection);
    const present = new Set<string>();
    for (const [{ name, type }, points] of collection.families) {
      const entry = this.#observables.get(name);
      if (entry === undefined || type === 'histogram') continue;
      for (const { labels, value } of points) {
        result.observe(entry.instrument, value as number, labels);
        if (type !== 'gauge') continue;
        const key = name + JSON.stringify(labels);
        present.add(key);
        if (entry.seen.size < MAX_REMEMBERED_SERIES) entry.seen.set(key, labels);
      }
    }
    for (const { instrument, seen } of this.#observables.values()) {
      for (const [key, labels] of seen) if (!present.has(key)) result.observe(instrument, 0, labels);
    }
  };
}
