import { warn } from '../../diagnostics/faults.js';
import type { ObservedThreads } from '../../probe/observed.js';
import { wallTime } from '../../probe/real-time.js';
import type { Settings } from '../../settings/schema/schema.js';
import { OTHER } from '../../settings/selection/actor-plan.js';
import { BUILT_IN } from './built-in.js';
import type { Collection, Labels } from './family.js';
import { HotSeries, type GroupOutlier } from './hot/hot-series.js';
import { outliersIn } from './hot/outliers.js';
import type { Ranking } from './hot/ranking.js';
import { labelValue } from './label.js';
import { ClusterSeries, type ClusterSource } from './series/cluster-series.js';
import { DispatcherSeries } from './series/dispatcher-series.js';
import { IdleSets } from './series/idle-sets.js';
import { collectReminders, type RemindersSource } from './series/reminder-series.js';
import { SeriesSet, type Ongoing } from './series/series-set.js';
import { Store } from './store.js';
import { collectThreadLoad } from './threads/thread-load.js';
import { threadSeries } from './threads/thread-series.js';

/** The labels that select the series set in which an actor is counted. */
export interface ActorLabels {
  readonly group: string;
  readonly className: string;
  readonly dispatcher: string;
  readonly router: string | undefined;
  /** Given only for a tracked actor, which has a series set of its own. */
  readonly path: string | undefined;
}

/** What a store needs from a running system. */
export interface RunningSystem {
  readonly settings: Settings;
  /** Whether idle groups stay past the retention time, as they do unless the user has set that time. */
  readonly keepsGroups: boolean;
  readonly clock: { now(): number };
  readonly system: {
    readonly cluster?: ClusterSource | undefined;
    readonly reminders?: RemindersSource | undefined;
    readonly threads?: ObservedThreads | undefined;
  };
  ongoing(into: Map<SeriesSet, Ongoing>, now: number): void;
}

const OVERFLOW_LABELS: ActorLabels = {
  group: OTHER,
  className: OTHER,
  dispatcher: OTHER,
  router: undefined,
  path: undefined,
};

/**
 * The series of all systems with one name. Such systems share a store, because their labels would be the same.
 *
 * An actor holds a series set from `acquire` until `release`. `IdleSets` says how long it stays after that.
 * When `maxSeries` sets exist, a further tracked actor counts in its group's set, and a further group counts in the
 * overflow set, whose labels are `_other`.
 */
export class SystemStore extends Store {
  readonly runningSystems = new Set<RunningSystem>();
  maxSeries = 0;
  maxMessageTypes = 0;
  maxStates = 0;
  durationBuckets: readonly number[] = [];
  eventStream = true;
  /** Running actors that count in no set. Undefined until there has been one. */
  unmeasured: number | undefined;
  /** When a system of this name last terminated. */
  endedAt = NaN;

  #keepsGroups = false;
  #clock: RunningSystem['clock'] = Date;
  readonly #sets = new Map<string, SeriesSet>();
  readonly #idle = new IdleSets(() => this.#clock.now());
  readonly #lastByClass = new Map<string, [ActorLabels, SeriesSet]>();
  readonly #dispatchers = new Map<string, DispatcherSeries>();
  readonly #clusters = new WeakMap<ClusterSource, ClusterSeries>();
  readonly #hot = new HotSeries();
  readonly #since = wallTime();
  readonly #overflowKey: string;

  constructor(readonly name: string) {
    super({ actor_system: labelValue(name) });
    this.#overflowKey = JSON.stringify(this.#labelsOf(OVERFLOW_LABELS));
  }

  /** True once no system of this name is running and the retention time has passed. */
  get expired(): boolean {
    return this.runningSystems.size === 0 && !(this.#clock.now() - this.endedAt < this.#idle.retention);
  }

  /** Adds a running system. The settings of the system that joined last apply to the whole store. */
  join(running: RunningSystem): void {
    const { metrics, meterProvider } = running.settings;
    this.runningSystems.add(running);
    this.maxSeries = metrics.maxSeries;
    this.maxMessageTypes = metrics.maxMessageTypes;
    this.maxStates = metrics.maxStates;
    this.eventStream = metrics.eventStream;
    this.durationBuckets = metrics.durationBuckets;
    if (this.hasOtherBounds)
      warn(`"${this.name}" has histograms already, so metrics.duration-buckets applies from the next start`);
    this.#idle.retention = metrics.seriesRetention;
    this.#keepsGroups = running.keepsGroups;
    if (!running.keepsGroups) this.#idle.keepNone();
    this.#clock = running.clock;
    this.mirrorTo(meterProvider);
  }

  terminated(running: RunningSystem): void {
    this.runningSystems.delete(running);
    this.endedAt = this.#clock.now();
  }

  /** Returns the set in which an actor is counted, and holds that set until `release` is called. */
  acquire(actorLabels: ActorLabels): SeriesSet {
    this.#dropExpired();
    const group = this.#holdGroup(actorLabels) ?? this.#hold(OVERFLOW_LABELS)!;
    const own = actorLabels.path === undefined || group.key === this.#overflowKey ? undefined : this.#hold(actorLabels);
    if (own === undefined) return group;
    own.ranking = group.ranking;
    if (own.groupSet === undefined) own.groupSet = group;
    else this.release(group);
    return own;
  }

  release(set: SeriesSet): void {
    if (--set.holders > 0) return;
    this.#idle.add(set, this.#keepsGroups && set.labels.actor_path === undefined);
    if (set.groupSet !== undefined) this.release(set.groupSet);
    set.groupSet = undefined;
  }

  /**
   * Returns a set without holding it, to count one event of a stopped actor or of no actor. If the set has no holder,
   * its retention time starts again.
   */
  touch(actorLabels: ActorLabels = OVERFLOW_LABELS): SeriesSet {
    const set = this.acquire(actorLabels);
    this.release(set);
    return set;
  }

  /**
   * Moves actors to the sets that new settings give them. `leave` releases their sets and returns those, and `join`
   * acquires the new ones, which have the `wanted` labels. A set that is wanted again keeps its totals, and the others
   * make room if the cap needs it.
   */
  regroup(wanted: ActorLabels[], leave: () => SeriesSet[], join: () => void): void {
    // The new settings may make an id private. Running actors say again whether theirs is, and stopped ones cannot.
    for (const { ranking } of this.#sets.values()) ranking.hideNames();
    const staying = new Set<SeriesSet>();
    for (const labels of wanted) {
      for (const path of new Set([undefined, labels.path])) {
        const set = this.#sets.get(JSON.stringify(this.#labelsOf({ ...labels, path })));
        if (set !== undefined && !staying.has(set)) staying.add(this.#retain(set));
      }
    }
    for (const set of leave()) if (set.holders === 0 && set.key !== this.#overflowKey) this.#idle.supersede(set);
    join();
    for (const set of staying) this.release(set);
  }

  makeRoom(freesRoom: (set: SeriesSet) => boolean): boolean {
    const set = this.mirror === undefined ? this.#idle.dispensable(freesRoom) : undefined;
    if (set !== undefined) this.#drop(set);
    return set !== undefined;
  }

  setWith(labels: Labels): SeriesSet | undefined {
    return this.#sets.get(JSON.stringify(labels));
  }

  dispatcher(name: string): DispatcherSeries {
    const label = labelValue(name);
    const series =
      this.#dispatchers.get(label) ?? new DispatcherSeries({ ...this.labels, actor_dispatcher: label }, this);
    this.#dispatchers.set(label, series);
    return series;
  }

  forgetDispatcher(name: string): void {
    if (this.#dispatchers.get(labelValue(name))?.queues.size === 0) this.#dispatchers.delete(labelValue(name));
  }

  cluster(source: ClusterSource): ClusterSeries {
    let series = this.#clusters.get(source);
    if (series === undefined) this.#clusters.set(source, (series = new ClusterSeries(source, this.labels, this)));
    return series;
  }

  /** The groups' rankings, each with the group's labels and the number of its actors. */
  rankings(): Map<Ranking, { labels: Labels; running: number }> {
    const groups = new Map<Ranking, { labels: Labels; running: number }>();
    for (const { ranking, labels } of this.#sets.values())
      if (labels.actor_path === undefined) groups.set(ranking, { labels, running: 0 });
    for (const { ranking, running } of this.#sets.values())
      if (groups.has(ranking)) groups.get(ranking)!.running += running;
    return groups;
  }

  /** The sets in which machines count, and the time on their clock. */
  machines(): { sets: SeriesSet[]; now: number } {
    return { sets: [...this.#sets.values()].filter((set) => set.machine !== undefined), now: this.#clock.now() };
  }

  /** Asks for the trace of the group's next handler of this type that takes `milliseconds`. */
  wantExample(group: string, type: string, milliseconds: number): void {
    for (const { labels, processed } of this.#sets.values()) {
      const series = labels.actor_group === group ? processed.find(type) : undefined;
      if (series !== undefined) series.exampleFrom = milliseconds;
    }
  }

  /** The worst first. Actors that count under `_other` have nothing in common, so none stands out among them. */
  outliers(): GroupOutlier[] {
    const now = this.#clock.now();
    const own = [...this.rankings()]
      .filter(([, { labels }]) => labels.actor_class !== OTHER)
      .flatMap(([ranking, { labels, running }]) => outliersIn(ranking, running, now).map((it) => ({ ...it, labels })));
    const ofThreads = [...threadSeries.contributors]
      .flatMap(({ outliers }) => outliers)
      .filter(({ labels }) => labels.actor_system === this.labels.actor_system);
    // An actor on a worker thread may stand out there, and by its mailbox here too.
    return [...own, ...ofThreads]
      .sort((a, b) => b.excess - a.excess)
      .filter(
        (it, index, all) =>
          ofThreads.length === 0 || all.findIndex(({ place }) => place.path === it.place.path) === index,
      );
  }

  *collectSets(into: Collection): Generator<void> {
    this.#dropExpired();
    const now = this.#clock.now();
    const ongoing = new Map<SeriesSet, Ongoing>();
    for (const running of this.runningSystems) running.ongoing(ongoing, running.clock.now());
    for (const set of [...this.#sets.values()]) yield set.collect(into, now, ongoing.get(set));
  }

  override collectOtherSeries(into: Collection): void {
    for (const dispatcher of this.#dispatchers.values()) dispatcher.collect(into);
    for (const { system } of this.runningSystems)
      if (system.cluster !== undefined) this.cluster(system.cluster).collect(into);
    const threads = [...this.runningSystems].findLast(({ system }) => system.threads !== undefined)?.system.threads;
    for (const thread of threads?.all ?? []) collectThreadLoad(into, thread, this.labels);
    collectReminders(
      into,
      [...this.runningSystems].flatMap(({ system }) => system.reminders ?? []),
      this.labels,
      this.#since,
    );
    // An SDK never drops a series, so it gets none of these.
    if (this.mirror === undefined && this.#hot.collect(into, this.outliers(), this.#clock.now()))
      this.refuse('hot-actors', 'further hot actors are left out of the metrics', 'the limit of 100 paths an hour');
    if (this.unmeasured !== undefined) into.add(BUILT_IN.unmeasured, this.labels, this.#since, this.unmeasured);
    into.add(BUILT_IN.seriesSets, this.labels, this.#since, this.#countTowardsCap());
    super.collectOtherSeries(into);
  }

  close(): void {
    this.closed = true;
    for (const set of this.#sets.values()) set.dropped = true;
    this.tagged.clear();
    this.mirrorTo(undefined);
  }

  /** The overflow set does not count towards the cap, so that there is always room for it. */
  #countTowardsCap(): number {
    return this.#sets.size - Number(this.#sets.has(this.#overflowKey));
  }

  /**
   * Holds the set of the actor's group. The last set of each class is cached, because building labels is most of the
   * cost of a spawn, and actors of one class usually have the same labels.
   */
  #holdGroup(actorLabels: ActorLabels): SeriesSet | undefined {
    const { className, group, dispatcher, router } = actorLabels;
    const [last, known] = this.#lastByClass.get(className) ?? [];
    if (last?.group === group && last.dispatcher === dispatcher && last.router === router) return this.#retain(known!);
    const set = this.#hold({ ...actorLabels, path: undefined });
    if (set !== undefined) this.#lastByClass.set(className, [actorLabels, set]);
    return set;
  }

  #retain(set: SeriesSet): SeriesSet {
    if (set.holders++ === 0) this.#idle.delete(set);
    return set;
  }

  #hold(actorLabels: ActorLabels): SeriesSet | undefined {
    const labels = this.#labelsOf(actorLabels);
    const key = JSON.stringify(labels);
    let set = this.#sets.get(key);
    if (set === undefined) {
      while (key !== this.#overflowKey && this.#countTowardsCap() >= this.maxSeries) {
        if (this.makeRoom((idle) => idle.key !== this.#overflowKey)) continue;
        const tracked = actorLabels.path !== undefined;
        this.refuse(
          'max-series',
          tracked ? 'further tracked actors count in their groups' : `further groups count as ${OTHER}`,
        );
        return undefined;
      }
      this.#sets.set(key, (set = new SeriesSet(key, labels, this)));
    }
    return this.#retain(set);
  }

  #labelsOf({ group, className, dispatcher, router, path }: ActorLabels): Labels {
    const labels: Record<string, string> = {
      ...this.labels,
      actor_group: labelValue(group),
      actor_class: labelValue(className),
      actor_dispatcher: labelValue(dispatcher),
    };
    if (router !== undefined) labels.actor_router = labelValue(router);
    if (path !== undefined) labels.actor_path = labelValue(path);
    return labels;
  }

  #dropExpired(): void {
    // Mirrored sets never expire, because the SDK keeps its series for ever. If we dropped a set, new sets would take
    // the SDK beyond the cap, and the totals of a set that came back would fall.
    if (this.mirror !== undefined) return;
    for (let set; (set = this.#idle.expired()) !== undefined;) this.#drop(set);
  }

  #drop(set: SeriesSet): void {
    this.#idle.delete(set);
    this.#sets.delete(set.key);
    this.tagged.removeSet(set);
    this.#lastByClass.clear();
    set.dropped = true;
  }
}
