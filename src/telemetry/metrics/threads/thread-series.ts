/** On the main thread, the series of all worker threads. A collection gets them added to those that have the same labels. */
import { fault } from '../../../diagnostics/faults.js';
import { wallTime } from '../../../probe/real-time.js';
import { BUILT_IN } from '../built-in.js';
import { release, retain, type CustomDefinition } from '../custom/custom-definition.js';
import { TagNames } from '../custom/naming.js';
import type { Collection, Definition, Labels, Point } from '../family.js';
import type { GroupOutlier } from '../hot/hot-series.js';
import { Contribution, JointSeries } from './joint-series.js';
import type { NewSeries, SeriesChanges } from './series-changes.js';

/** The most series that are kept after their thread has dropped them or has ended. Past that, the oldest are forgotten. */
const MAX_ORPHANED = 50_000;
const BY_NAME = new Map<string, Definition>(Object.values(BUILT_IN).map((it) => [it.name, it]));

/** The series of all metrics that have one set of labels. */
interface Labelled {
  readonly key: string;
  readonly given: Labels;
  /** The object by which readers know these series. It is the main thread's, if that had one first. */
  labels: Labels | undefined;
  readonly series: Map<Definition, JointSeries>;
}

/** One worker thread, as far as metrics are concerned. */
export interface WorkerMetrics {
  readonly contributions: Map<number, [Labelled, Contribution]>;
  readonly outliers: readonly GroupOutlier[];
  /** Takes what the thread has sent so far. */
  drain(): void;
  /** Asks the thread for its gauges. Resolves after `patience` milliseconds at the latest. */
  refresh(patience: number): Promise<unknown>;
}

/** Which series a collection is to get. */
export interface Selection {
  wants(labels: Labels, definition?: Definition): boolean;
  /** Whether the collection has all of the main thread's series that are wanted. */
  readonly complete: boolean;
}

class ThreadSeries {
  readonly contributors = new Set<WorkerMetrics>();
  readonly #byKey = new Map<string, Labelled>();
  readonly #keys = new WeakMap<Labels, string>();
  readonly #orphaned = new Map<JointSeries, Labelled>();
  /** How many series have been made. */
  #made = 0;

  drain(): void {
    for (const contributor of this.contributors) contributor.drain();
  }

  async refresh(patience: number): Promise<void> {
    await Promise.all([...this.contributors].map((contributor) => contributor.refresh(patience)));
  }

  apply({ contributions }: WorkerMetrics, { added, values, exemplars, removed }: SeriesChanges): void {
    for (const series of added) {
      try {
        contributions.set(series.id, this.#add(series));
      } catch (error) {
        fault('metrics', `a custom metric of a worker thread is left out. ${(error as Error).message}`);
      }
    }
    for (const [id, value, weight] of values) Object.assign(contributions.get(id)?.[1] ?? {}, { value, weight });
    for (const [id, latest] of exemplars) Object.assign(contributions.get(id)?.[1] ?? {}, { exemplars: latest });
    for (const id of removed) {
      const [labelled, contribution] = contributions.get(id) ?? [];
      contributions.delete(id);
      if (contribution === undefined) continue;
      contribution.series.remove(contribution);
      // Only a collection shows whether the main thread still has the series, and so whether its total has to stay.
      this.#orphaned.set(contribution.series, labelled!);
    }
    this.#trim();
  }

  ended(contributor: WorkerMetrics): void {
    this.contributors.delete(contributor);
    for (const [labelled, contribution] of contributor.contributions.values()) {
      const { series } = contribution;
      series.remove(contribution);
      series.inherited = series.definition.type !== 'gauge';
      if (series.inherited) this.#orphaned.set(series, labelled);
      else this.#dropIfUnused(labelled, series);
    }
    contributor.contributions.clear();
    this.#trim();
  }

  /** Drops the series of a system, or with `undefined` those of the process, that no thread contributes to any more. */
  forget(system: string | undefined): void {
    for (const labelled of this.#byKey.values()) {
      if (labelled.given.actor_system !== system) continue;
      for (const series of labelled.series.values()) {
        series.inherited = false;
        this.#dropIfUnused(labelled, series);
      }
    }
  }

  /** Adds them to the main thread's series in a collection. It takes a step for each metric, and for each set of labels. */
  *addTo(into: Collection, selection: Selection): Generator<void> {
    if (this.#byKey.size === 0) return;
    // A series that is announced between two steps waits for the next collection, as its place may have been passed.
    const newest = this.#made;
    const places = new Map<JointSeries, [points: Point[], index: number, own: Point]>();
    for (const [definition, points] of into.families) {
      for (const [index, own] of points.entries()) {
        const labelled = this.#byKey.get(this.#keyOf(own.labels));
        if (labelled === undefined) continue;
        points[index] = { ...own, labels: (labelled.labels ??= own.labels) };
        const series = labelled.series.get(definition);
        if (series !== undefined) places.set(series, [points, index, own]);
      }
      yield;
    }
    for (const labelled of [...this.#byKey.values()]) {
      if (!selection.wants(labelled.given)) continue;
      const labels = (labelled.labels ??= labelled.given);
      for (const [definition, series] of labelled.series) {
        if (series.serial > newest) continue;
        const [points, index, own] = places.get(series) ?? [];
        if (own === undefined && selection.complete && this.#dropIfUnused(labelled, series)) continue;
        const read = selection.wants(labels, definition) ? series.read(own) : undefined;
        if (read === undefined) continue;
        const since = (series.since ??= own?.since ?? wallTime());
        if (points === undefined) into.add(definition, labels, since, read.value, read.exemplars);
        else points[index!] = { ...read, labels, since };
      }
      yield;
    }
  }

  #trim(): void {
    for (const [series, labelled] of this.#orphaned) {
      if (this.#orphaned.size <= MAX_ORPHANED) break;
      series.inherited = false;
      this.#orphaned.delete(series);
      this.#dropIfUnused(labelled, series);
    }
  }

  #keyOf(labels: Labels): string {
    let key = this.#keys.get(labels);
    if (key === undefined) this.#keys.set(labels, (key = JSON.stringify(labels)));
    return key;
  }

  /** Throws if another thread has given a custom metric's name to another kind of metric. */
  #add(added: NewSeries): [Labelled, Contribution] {
    const wire = added.definition;
    const definition =
      typeof wire === 'string' ? BY_NAME.get(wire)! : retain({ ...wire, tagNames: new TagNames(), uses: 0 });
    const key = JSON.stringify(added.labels);
    const labelled: Labelled = this.#byKey.get(key) ?? {
      key,
      given: added.labels,
      labels: undefined,
      series: new Map(),
    };
    let series = labelled.series.get(definition);
    if (series === undefined) labelled.series.set(definition, (series = new JointSeries(definition, ++this.#made)));
    else if (typeof wire !== 'string') release(definition as CustomDefinition);
    this.#byKey.set(key, labelled);
    const contribution = new Contribution(series, added);
    series.contributions.add(contribution);
    return [labelled, contribution];
  }

  #dropIfUnused(labelled: Labelled, series: JointSeries): boolean {
    const { definition } = series;
    if (series.contributions.size > 0 || series.inherited) return false;
    labelled.series.delete(definition);
    this.#orphaned.delete(series);
    if (labelled.series.size === 0) this.#byKey.delete(labelled.key);
    if ('written' in definition) release(definition as CustomDefinition);
    return true;
  }
}

export const threadSeries: ThreadSeries = new ThreadSeries();
