/** Hot path: recording is an addition to a series whose labels were resolved before. */
import type { Collection, Definition, Labels } from './family.js';

/** Takes each recorded value too, where a `meterProvider` is set. */
export interface Tap {
  readonly mirror: { record(definition: Definition, labels: Labels, value: number): void } | undefined;
}

export class Total {
  value = 0;
  readonly #since = Date.now();

  constructor(
    private readonly definition: Definition,
    readonly labels: Labels,
  ) {}

  collect(into: Collection): void {
    into.add(this.definition, this.labels, this.#since, this.value);
  }
}

export class Histogram {
  readonly #bounds: readonly number[];
  readonly #counts: Float64Array;
  readonly #since = Date.now();
  #sum = 0;

  constructor(
    private readonly definition: Definition,
    private readonly labels: Labels,
    private readonly tap: Tap,
  ) {
    this.#bounds = definition.bounds;
    this.#counts = new Float64Array(definition.bounds.length + 1);
  }

  /** Leaves out `NaN`, which stands for a time that is not known. */
  record(value: number): void {
    if (!(value >= 0)) return;
    const bounds = this.#bounds;
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]!) bucket++;
    this.#counts[bucket]!++;
    this.#sum += value;
    this.tap.mirror?.record(this.definition, this.labels, value);
  }

  collect(into: Collection): void {
    const counts: number[] = [];
    let count = 0;
    for (const inBucket of this.#counts) {
      counts.push(inBucket);
      count += inBucket;
    }
    into.add(this.definition, this.labels, this.#since, { counts, count, sum: this.#sum });
  }
}
