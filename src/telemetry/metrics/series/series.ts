/** Hot path: recording is an addition to a series whose labels were resolved before. */
import { wallTime } from '../../../probe/real-time.js';
import { DURATION_BOUNDS } from '../built-in.js';
import type { Exemplified } from '../exemplars.js';
import type { Collection, Definition, Distribution, Exemplar, Labels } from '../family.js';
import { ifShared, newSlots } from './slots.js';

export interface MirrorHolder {
  /** Where a `meterProvider` is set, a histogram also passes each recorded value to this. */
  readonly mirror:
    { record(definition: Definition, bounds: readonly number[], labels: Labels, value: number): void } | undefined;
  /** In place of `DURATION_BOUNDS`, for histograms that are made from now on. */
  readonly durationBounds: readonly number[];
}

type Latest = (Exemplar | undefined)[];

/** Prometheus refuses an exemplar that is older than the one it has. */
function putLatest(latest: Latest, index: number, exemplar: Exemplar): void {
  if (exemplar.time > (latest[index]?.time ?? 0)) latest[index] = exemplar;
}

export class Total implements Exemplified {
  readonly #slots = newSlots(1);
  #exemplars: Latest | undefined;
  protected readonly since = wallTime();

  constructor(
    private readonly definition: Definition,
    readonly labels: Labels,
  ) {}

  get value(): number {
    return this.#slots[0]!;
  }

  set value(value: number) {
    this.#slots[0] = value;
  }

  exemplify(exemplar: Exemplar): void {
    putLatest((this.#exemplars ??= []), 0, exemplar);
  }

  collect(into: Collection): void {
    into.add(this.definition, this.labels, this.since, this.value, this.#exemplars?.slice(), ifShared(this.#slots));
  }
}

const scaledBounds = new WeakMap<readonly number[], readonly number[]>();

function inMilliseconds(bounds: readonly number[]): readonly number[] {
  if (!scaledBounds.has(bounds))
    scaledBounds.set(
      bounds,
      bounds.map((bound) => Number((bound * 1000).toPrecision(15))),
    );
  return scaledBounds.get(bounds)!;
}

export function distributionIn(slots: Float64Array, bounds: readonly number[], perUnit: number): Distribution {
  const counts = new Array<number>(slots.length - 1);
  let count = 0;
  for (let bucket = 0; bucket < counts.length; bucket++) count += counts[bucket] = slots[bucket]!;
  return { counts, bounds, count, sum: slots[counts.length]! / perUnit };
}

export class Histogram implements Exemplified {
  /** In the unit of the values that it takes, and in the one that it is exported in. */
  readonly #bounds: readonly number[];
  readonly #exportedBounds: readonly number[];
  /** The count of each bucket, followed by the sum of all values. */
  readonly #slots: Float64Array;
  readonly #perUnit: number;
  readonly #since = wallTime();
  /** The bucket of the last value, and its bounds. The next value usually falls in it too, which saves a search. */
  #bucket = 0;
  #above = Infinity;
  #upTo = -Infinity;
  #exemplars: Latest | undefined;

  /** A histogram whose `inputUnit` is milliseconds stores them as they are, and converts to seconds when collected. */
  constructor(
    private readonly definition: Definition,
    private readonly labels: Labels,
    private readonly store: MirrorHolder,
    inputUnit: 'as defined' | 'milliseconds' = 'milliseconds',
  ) {
    this.#perUnit = inputUnit === 'milliseconds' ? 1000 : 1;
    const bounds = (this.#exportedBounds =
      definition.bounds === DURATION_BOUNDS ? store.durationBounds : definition.bounds);
    this.#bounds = inputUnit === 'milliseconds' ? inMilliseconds(bounds) : bounds;
    this.#slots = newSlots(bounds.length + 2);
  }

  /** Leaves out `NaN`, which stands for a time that is not known. */
  record(value: number): void {
    if (!(value > this.#above && value <= this.#upTo) && !this.findBucket(value)) return;
    const slots = this.#slots;
    slots[this.#bucket]!++;
    slots[slots.length - 1]! += value;
    this.store.mirror?.record(this.definition, this.#exportedBounds, this.labels, value / this.#perUnit);
  }

  exemplify(exemplar: Exemplar): void {
    if (!this.findBucket(exemplar.value)) return;
    // The division may round a value that is just at a bound across it.
    const value = Math.min(exemplar.value / this.#perUnit, this.#exportedBounds[this.#bucket] ?? Infinity);
    putLatest((this.#exemplars ??= []), this.#bucket, { ...exemplar, value });
  }

  collect(into: Collection): void {
    const value = distributionIn(this.#slots, this.#exportedBounds, this.#perUnit);
    const shared = ifShared(this.#slots, this.#perUnit);
    into.add(this.definition, this.labels, this.#since, value, this.#exemplars?.slice(), shared);
  }

  private findBucket(value: number): boolean {
    if (!(value >= 0)) return false;
    const bounds = this.#bounds;
    let bucket = 0;
    while (bucket < bounds.length && value > bounds[bucket]!) bucket++;
    this.#bucket = bucket;
    this.#above = bucket === 0 ? -Number.MIN_VALUE : bounds[bucket - 1]!;
    this.#upTo = bucket === bounds.length ? Infinity : bounds[bucket]!;
    return true;
  }
}
