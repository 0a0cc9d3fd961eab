/** The series of metrics whose tags come from the application, and so need a cap. */
import type { Span } from '@opentelemetry/api';
import { wallTime } from '../../../probe/real-time.js';
import { OTHER } from '../../../settings/selection/actor-plan.js';
import { offerExemplar } from '../exemplars.js';
import type { Collection, Definition, Labels } from '../family.js';
import type { SeriesSet } from '../series/series-set.js';
import { Histogram, Total, type MirrorHolder } from '../series/series.js';
import { release, retain, type Aggregate, type CustomDefinition } from './custom-definition.js';

/** One contribution to the series of a counter or gauge. `read` returns undefined while there is no value. */
export interface Contributor {
  read(): number | undefined;
}

export const COMBINE: Record<Aggregate, (a: number, b: number) => number> = {
  sum: (a, b) => a + b,
  mean: (a, b) => a + b,
  max: Math.max,
  min: Math.min,
};

export class TaggedSeries {
  /** The handles that are bound to this series. */
  readonly contributors = new Set<Contributor>();
  /**
   * Whether an actor's metric has been bound to this series. Past the cap, a system's metric may share the series with
   * actors, and destroying the system's metric must not remove what they recorded.
   */
  sharedWithActors = false;
  /** Whether `withTags` was called on one of its handles. Until it is recorded in, such a series is only a template. */
  hasDerived = false;
  #used = false;
  readonly #recorded: Total | Histogram | undefined;
  readonly #since = wallTime();

  constructor(
    readonly definition: Definition & Partial<Pick<CustomDefinition, 'aggregate'>>,
    readonly key: string,
    readonly set: SeriesSet | undefined,
    private readonly labels: Labels,
    store: MirrorHolder,
  ) {
    if (definition.type === 'counter') this.#recorded = new Total(definition, labels);
    if (definition.type === 'histogram') this.#recorded = new Histogram(definition, labels, store, 'as defined');
  }

  record(value: number, span?: Span): void {
    this.#used = true;
    if (this.#recorded instanceof Total) this.#recorded.value += value;
    else this.#recorded?.record(value);
    if (span !== undefined) offerExemplar(span, this.#recorded, value);
  }

  collect(into: Collection): void {
    if (this.#recorded !== undefined) return this.hasDerived && !this.#used ? undefined : this.#recorded.collect(into);
    const { aggregate = 'sum' } = this.definition;
    const values = [...this.contributors].flatMap((contributor) => contributor.read() ?? []);
    if (values.length === 0) return;
    const combined = values.reduce((a, b) => COMBINE[aggregate](a, b));
    const weight = aggregate === 'mean' ? values.length : 1;
    into.add(this.definition, this.labels, this.#since, combined / weight, undefined, undefined, weight);
  }
}

export interface TaggedStore extends MirrorHolder {
  readonly labels: Labels;
  readonly maxSeries: number;
  refuse(limit: 'max-series', consequence: string): void;
  makeRoom(freesRoom: (set: SeriesSet) => boolean): boolean;
  /** Called for each metric before its first series is added. */
  metricAdded(definition: Definition): void;
}

interface Family {
  /** The series, keyed by their labels as JSON. */
  readonly series: Map<string, TaggedSeries>;
  /** The series that all tag sets past the cap share. Its labels, apart from the store's own, are `_other`. */
  overflow?: TaggedSeries | undefined;
}

export class TaggedMetrics {
  readonly #families = new Map<Definition, Family>();
  readonly #bySet = new WeakMap<SeriesSet, Set<TaggedSeries>>();

  constructor(private readonly store: TaggedStore) {}

  get definitions(): Definition[] {
    return [...this.#families.keys()];
  }

  series(definition: Definition, set: SeriesSet | undefined, tags: Labels): TaggedSeries {
    const family = this.#families.get(definition) ?? this.#newFamily(definition);
    const labels = { ...(set ?? this.store).labels, ...tags };
    const key = JSON.stringify(labels);
    const known = family.series.get(key);
    if (known !== undefined) return known;
    if (family.series.size - Number(family.overflow !== undefined) < this.store.maxSeries) {
      // A value may be a part of a long text, which it would keep alive. Those from the key are copies.
      const own = JSON.parse(key) as Labels;
      return this.#add(family, new TaggedSeries(definition, key, set, own, this.store));
    }
    const hasSeriesHere = (idle: SeriesSet): boolean =>
      idle !== set && [...(this.#bySet.get(idle) ?? [])].some((series) => series.definition === definition);
    if (this.store.makeRoom(hasSeriesHere)) return this.series(definition, set, tags);
    this.store.refuse('max-series', `further tag sets of ${definition.name} count as ${OTHER}`);
    return (family.overflow ??= this.#overflowSeries(family, definition, Object.keys(labels)));
  }

  remove(series: TaggedSeries): void {
    const family = this.#families.get(series.definition);
    if (family?.series.get(series.key) !== series) return;
    family.series.delete(series.key);
    if (family.overflow === series) family.overflow = undefined;
    if (series.set !== undefined) this.#bySet.get(series.set)?.delete(series);
    if (family.series.size > 0) return;
    this.#families.delete(series.definition);
    if (isCustom(series.definition)) release(series.definition);
  }

  removeSet(set: SeriesSet): void {
    for (const series of this.#bySet.get(set) ?? []) this.remove(series);
  }

  clear(): void {
    for (const series of this.#all()) this.remove(series);
  }

  collect(into: Collection): void {
    // The loop runs over a copy, because a gauge's provider may create or destroy metrics.
    for (const series of this.#all()) series.collect(into);
  }

  #all(): TaggedSeries[] {
    return [...this.#families.values()].flatMap((family) => [...family.series.values()]);
  }

  #newFamily(definition: Definition): Family {
    const family: Family = { series: new Map() };
    if (isCustom(definition)) retain(definition);
    this.#families.set(definition, family);
    this.store.metricAdded(definition);
    return family;
  }

  #add(family: Family, series: TaggedSeries): TaggedSeries {
    const { set } = series;
    family.series.set(series.key, series);
    if (set !== undefined) this.#bySet.set(set, (this.#bySet.get(set) ?? new Set<TaggedSeries>()).add(series));
    return series;
  }

  #overflowSeries(family: Family, definition: Definition, names: string[]): TaggedSeries {
    const labels = { ...Object.fromEntries(names.map((name) => [name, OTHER])), ...this.store.labels };
    const key = JSON.stringify(labels);
    const same = family.series.get(key);
    if (same?.set !== undefined) this.#bySet.get(same.set)?.delete(same);
    return same ?? this.#add(family, new TaggedSeries(definition, key, undefined, labels, this.store));
  }
}

function isCustom(definition: Definition): definition is CustomDefinition {
  return 'written' in definition;
}
