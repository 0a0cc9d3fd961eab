import type { Settings } from '../../settings/schema/schema.js';
import { OTHER } from '../../settings/selection/actor-plan.js';
import { BUILT_IN } from './built-in.js';
import type { Collection, Labels } from './family.js';
import { labelValue } from './label.js';
import { ClusterSeries, type ClusterSource } from './series/cluster-series.js';
import { DispatcherSeries } from './series/dispatcher-series.js';
import { collectReminders, type RemindersSource } from './series/reminder-series.js';
import { SeriesSet, type Ongoing } from './series/series-set.js';
import { Store } from './store.js';

/** Where one actor asks to be counted. */
export interface ActorLabels {
  readonly group: string;
  readonly className: string;
  readonly dispatcher: string;
  readonly router: string | undefined;
  /** Set for a tracked actor. */
  readonly path: string | undefined;
}

/** A running system, as its store sees it. */
export interface RunningSystem {
  readonly settings: Settings;
  readonly clock: { now(): number };
  readonly system: { readonly cluster?: ClusterSource | undefined; readonly reminders?: RemindersSource | undefined };
  ongoing(into: Map<SeriesSet, Ongoing>, now: number): void;
}

const NOWHERE: ActorLabels = { group: OTHER, className: OTHER, dispatcher: OTHER, router: undefined, path: undefined };

/** The series of the systems with one name. Their labels would be the same, so they share them. */
export class SystemStore extends Store {
  readonly members = new Set<RunningSystem>();
  maxSeries = 0;
  maxMessageTypes = 0;
  eventStream = true;
  /** When the last member terminated. */
  endedAt = NaN;

  #retention = 0;
  #clock: RunningSystem['clock'] = Date;
  readonly #sets = new Map<string, SeriesSet>();
  /** Those with no holder, in the order in which they lost the last. */
  readonly #idle = new Set<SeriesSet>();
  readonly #lastByClass = new Map<string, [ActorLabels, SeriesSet]>();
  readonly #dispatchers = new Map<string, DispatcherSeries>();
  readonly #clusters = new WeakMap<ClusterSource, ClusterSeries>();
  readonly #since = Date.now();
  readonly #restKey: string;

  constructor(readonly name: string) {
    super({ actor_system: labelValue(name) });
    this.#restKey = JSON.stringify(this.#labelsOf(NOWHERE));
  }

  /** True once nothing is left that should still be scraped. */
  get expired(): boolean {
    return this.members.size === 0 && !(this.#clock.now() - this.endedAt < this.#retention);
  }

  /** The settings of the latest member apply. */
  join(member: RunningSystem): void {
    const { metrics, meterProvider } = member.settings;
    this.members.add(member);
    this.maxSeries = metrics.maxSeries;
    this.maxMessageTypes = metrics.maxMessageTypes;
    this.eventStream = metrics.eventStream;
    this.#retention = metrics.seriesRetention;
    this.#clock = member.clock;
    this.mirrorTo(meterProvider);
  }

  terminated(member: RunningSystem): void {
    this.members.delete(member);
    this.endedAt = this.#clock.now();
  }

  /** The set in which an actor counts until it is released. */
  acquire(placement: ActorLabels): SeriesSet {
    this.#dropExpired();
    const group = this.#holdGroup(placement) ?? this.#hold(NOWHERE)!;
    const own = placement.path === undefined || group.key === this.#restKey ? undefined : this.#hold(placement);
    if (own === undefined) return group;
    if (own.reserve === undefined) own.reserve = group;
    else this.release(group);
    return own;
  }

  release(set: SeriesSet): void {
    if (--set.holders > 0) return;
    set.idleSince = this.#clock.now();
    this.#idle.add(set);
    if (set.reserve !== undefined) this.release(set.reserve);
    set.reserve = undefined;
  }

  /** The set for one count on behalf of an actor that has stopped, or of none. It then stays for the retention. */
  touch(placement: ActorLabels = NOWHERE): SeriesSet {
    const set = this.acquire(placement);
    this.release(set);
    return set;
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

  *collectSets(into: Collection): Generator<void> {
    this.#dropExpired();
    const now = this.#clock.now();
    const ongoing = new Map<SeriesSet, Ongoing>();
    for (const member of this.members) member.ongoing(ongoing, member.clock.now());
    for (const set of [...this.#sets.values()]) yield set.collect(into, now, ongoing.get(set));
  }

  override collectRest(into: Collection): void {
    for (const dispatcher of this.#dispatchers.values()) dispatcher.collect(into);
    for (const { system } of this.members) if (system.cluster !== undefined) this.cluster(system.cluster).collect(into);
    collectReminders(
      into,
      [...this.members].flatMap(({ system }) => system.reminders ?? []),
      this.labels,
      this.#since,
    );
    into.add(BUILT_IN.seriesSets, this.labels, this.#since, this.#capped());
    super.collectRest(into);
  }

  close(): void {
    this.closed = true;
    for (const set of this.#sets.values()) set.dropped = true;
    this.tagged.clear();
    this.mirrorTo(undefined);
  }

  /** The set for the rest is beyond the cap, so that there is always room for it. */
  #capped(): number {
    return this.#sets.size - Number(this.#sets.has(this.#restKey));
  }

  /** Working out labels is most of a spawn's cost, and the last actor of a class mostly had the same. */
  #holdGroup(placement: ActorLabels): SeriesSet | undefined {
    const { className, group, dispatcher, router } = placement;
    const [last, known] = this.#lastByClass.get(className) ?? [];
    if (last?.group === group && last.dispatcher === dispatcher && last.router === router) return this.#retain(known!);
    const set = this.#hold({ ...placement, path: undefined });
    if (set !== undefined) this.#lastByClass.set(className, [placement, set]);
    return set;
  }

  #retain(set: SeriesSet): SeriesSet {
    if (set.holders++ === 0) this.#idle.delete(set);
    return set;
  }

  #hold(placement: ActorLabels): SeriesSet | undefined {
    const labels = this.#labelsOf(placement);
    const key = JSON.stringify(labels);
    let set = this.#sets.get(key);
    if (set === undefined) {
      if (key !== this.#restKey && this.#capped() >= this.maxSeries) {
        const tracked = placement.path !== undefined;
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
    // An SDK keeps its series for ever. If we dropped ours, the cap would not hold there, and totals would fall.
    if (this.#idle.size === 0 || this.mirror !== undefined) return;
    const now = this.#clock.now();
    for (const set of this.#idle) {
      if (now - set.idleSince < this.#retention) return;
      this.#idle.delete(set);
      this.#sets.delete(set.key);
      this.tagged.removeSet(set);
      this.#lastByClass.clear();
      set.dropped = true;
    }
  }
}
