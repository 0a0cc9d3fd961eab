/** Records through ordinary instruments, for an application that cannot give its reader a producer. */
import type { BatchObservableResult, Histogram, Meter, MeterProvider, Observable } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { Collection, type Definition, type Labels } from '../family.js';

/** How many series of one gauge are set to 0 when they end. An SDK holds no more than this by default. */
const MAX_REMEMBERED_SERIES = 2000;

interface ObservableEntry {
  readonly instrument: Observable;
  /** An SDK repeats the last value of a series that has ended, so a gauge's is set to 0. */
  readonly seen: Map<string, Labels>;
}

const mirrors = new WeakMap<MeterProvider, Map<string | undefined, Mirror>>();

export class Mirror {
  source: { collect(into: Collection): void } | undefined;
  readonly #histograms = new WeakMap<Definition, Histogram>();
  readonly #observables = new Map<string, ObservableEntry>();
  #meter: Meter | undefined;

  private constructor(readonly provider: MeterProvider) {}

  /** One for each system's name, and one for the process. It outlives its source, whose gauges then read 0. */
  static of(provider: MeterProvider, system: string | undefined): Mirror {
    const byName = mirrors.get(provider) ?? new Map<string | undefined, Mirror>();
    const mirror = byName.get(system) ?? new Mirror(provider);
    mirrors.set(provider, byName.set(system, mirror));
    return mirror;
  }

  record(definition: Definition, labels: Labels, value: number): void {
    try {
      let histogram = this.#histograms.get(definition);
      if (histogram === undefined) {
        const { name, help, unit, bounds } = definition;
        const advice = { explicitBucketBoundaries: [...bounds] };
        histogram = this.#getMeter().createHistogram(name, { description: help, unit, advice });
        this.#histograms.set(definition, histogram);
      }
      histogram.record(value, labels);
    } catch (error) {
      fault('metrics', 'the meterProvider threw', error);
    }
  }

  /** Has the counters and gauges among `definitions` read at each collection. */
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
