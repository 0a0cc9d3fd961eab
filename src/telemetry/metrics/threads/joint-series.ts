/** One series, to which worker threads contribute, and maybe the main thread. */
import { BUILT_IN } from '../built-in.js';
import type { Aggregate, CustomDefinition } from '../custom/custom-definition.js';
import { COMBINE } from '../custom/tagged.js';
import type { Definition, Distribution, Exemplars, Point } from '../family.js';
import { distributionIn } from '../series/series.js';
import type { NewSeries } from './series-changes.js';

type Value = Point['value'];

/** What one thread has of a series. */
export class Contribution {
  value: Value | undefined;
  weight = 1;
  /** Whether its thread has been silent for so long that it may have ended. A gauge's value is then left out. */
  stale = false;
  exemplars: Exemplars | undefined;

  constructor(
    readonly series: JointSeries,
    private readonly source: Pick<NewSeries, 'shared' | 'bounds'>,
  ) {}

  read(): Value | undefined {
    const { shared, bounds } = this.source;
    if (shared === undefined) return this.value;
    const { slots, perUnit } = shared;
    return this.series.definition.type === 'histogram' ? distributionIn(slots, bounds, perUnit) : slots[0]! / perUnit;
  }
}

/** The other built-in gauges add up. */
const GREATEST = new Set([
  BUILT_IN.peak,
  BUILT_IN.oldest,
  BUILT_IN.stateOldest,
  BUILT_IN.seriesSets,
  BUILT_IN.remindersOverdue,
]);

function plus(one: Value | undefined, other: Value | undefined): Value | undefined {
  if (one === undefined || other === undefined) return one ?? other;
  if (typeof one === 'number') return one + (other as number);
  const { counts, bounds, count, sum } = other as Distribution;
  // Histograms keep the buckets that they were made with, and threads may have got new settings in between.
  const added = [...one.counts];
  for (const [bucket, inBucket] of counts.entries()) {
    const bound = bounds[bucket] ?? Infinity;
    const own = one.bounds[bucket] === bound ? bucket : one.bounds.findIndex((it) => it >= bound);
    added[own === -1 ? one.bounds.length : own]! += inBucket;
  }
  return { counts: added, bounds: one.bounds, count: one.count + count, sum: one.sum + sum };
}

function newest(all: (Exemplars | undefined)[]): Exemplars | undefined {
  const given = all.filter((it) => it !== undefined);
  if (given.length < 2) return given[0];
  return Array.from({ length: Math.max(...given.map(({ length }) => length)) }, (_, bucket) =>
    given.map((it) => it[bucket]).reduce((one, other) => ((other?.time ?? 0) > (one?.time ?? 0) ? other : one)),
  );
}

export class JointSeries {
  readonly contributions = new Set<Contribution>();
  /** Whether it has the total of a thread that has ended, and so stays although nobody contributes any more. */
  inherited = false;
  since: number | undefined;
  /** The totals of those who no longer contribute. With them the series never falls. */
  #earlier: Value | undefined;
  #own: Point | undefined;

  constructor(
    readonly definition: Definition,
    /** Is higher for a later series. */
    readonly serial: number,
  ) {}

  remove(contribution: Contribution): void {
    this.contributions.delete(contribution);
    if (this.definition.type !== 'gauge') this.#earlier = plus(this.#earlier, contribution.read());
  }

  /** `own` is the main thread's point, if it has one. */
  read(own: Point | undefined): Pick<Point, 'value' | 'exemplars'> | undefined {
    if (this.definition.type === 'gauge') return this.#gauge(own);
    // Another object for the labels means that the main thread has dropped its series, and begun it again.
    if (own !== undefined && own.labels !== this.#own?.labels) this.#earlier = plus(this.#earlier, this.#own?.value);
    this.#own = own ?? this.#own;
    let value = plus(this.#own?.value, this.#earlier);
    for (const contribution of this.contributions) value = plus(value, contribution.read());
    const exemplars = newest([own, ...this.contributions].map((it) => it?.exemplars));
    return value === undefined ? undefined : { value, exemplars };
  }

  #gauge(own: Point | undefined): Pick<Point, 'value'> | undefined {
    const { definition } = this;
    const aggregate: Aggregate =
      (definition as Partial<CustomDefinition>).aggregate ?? (GREATEST.has(definition) ? 'max' : 'sum');
    const parts = [own, ...[...this.contributions].filter(({ stale }) => !stale)].flatMap((it) =>
      it?.value === undefined ? [] : { value: it.value as number, weight: aggregate === 'mean' ? (it.weight ?? 1) : 1 },
    );
    if (parts.length === 0) return undefined;
    const combined = parts.map(({ value, weight }) => value * weight).reduce((a, b) => COMBINE[aggregate](a, b));
    return { value: aggregate === 'mean' ? combined / parts.reduce((sum, { weight }) => sum + weight, 0) : combined };
  }
}
