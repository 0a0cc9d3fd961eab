import type { Span } from '@opentelemetry/api';
import { BUILT_IN } from '../built-in.js';
import { offerExemplar } from '../exemplars.js';
import type { Collection, Labels } from '../family.js';
import { Histogram, Total, type MirrorHolder } from './series.js';

/** The series of the persistent actors in one series set. */
export class JournalSeries {
  /** By operation and outcome. */
  readonly #durations = new Map<string, Histogram>();
  readonly #events: Record<'persist' | 'recover', Total>;
  readonly #failedSnapshots: Total;
  #snapshotSizes: Histogram | undefined;

  constructor(
    private readonly labels: Labels,
    private readonly store: MirrorHolder,
  ) {
    this.#events = { persist: new Total(BUILT_IN.persisted, labels), recover: new Total(BUILT_IN.replayed, labels) };
    this.#failedSnapshots = new Total(BUILT_IN.failedSnapshots, labels);
  }

  record(operation: 'persist' | 'recover', outcome: string, ms: number, events: number, span: Span | undefined): void {
    const key = operation + outcome;
    let histogram = this.#durations.get(key);
    if (histogram === undefined) {
      const definition = operation === 'persist' ? BUILT_IN.persists : BUILT_IN.recoveries;
      this.#durations.set(key, (histogram = new Histogram(definition, { ...this.labels, outcome }, this.store)));
    }
    histogram.record(ms);
    offerExemplar(span, histogram, ms);
    this.#events[operation].value += events;
  }

  snapshotTaken(bytes: number | undefined): void {
    if (bytes === undefined) this.#failedSnapshots.value++;
    else
      (this.#snapshotSizes ??= new Histogram(BUILT_IN.snapshotSize, this.labels, this.store, 'as defined')).record(
        bytes,
      );
  }

  collect(into: Collection): void {
    const { persist, recover } = this.#events;
    for (const series of [...this.#durations.values(), persist, recover, this.#failedSnapshots, this.#snapshotSizes])
      series?.collect(into);
  }
}
