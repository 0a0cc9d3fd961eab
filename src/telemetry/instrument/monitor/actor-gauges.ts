/** Hot path: `enqueued` and `mailboxChanged` run for each message. */
import type { Context } from '@opentelemetry/api';
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { ActorPlan } from '../../../settings/selection/actor-plan.js';
import { current } from '../../context/active.js';
import { EMPTY, FlowContext } from '../../context/flow-context.js';
import type { MetricScope } from '../../metrics/custom/handle.js';
import type { Place, Ranked } from '../../metrics/hot/ranking.js';
import type { SeriesSet } from '../../metrics/series/series-set.js';
import type { SystemStore } from '../../metrics/system-store.js';
import { backlog } from '../../tracing/tail/backlog.js';
import { labelsOf } from '../descriptions.js';
import { endOwner, moveOwner } from '../metric-owners.js';
import type { SystemState } from './system-state.js';

/**
 * The part of an actor's monitor that keeps its place in a series set, and its share in that set's gauges. The monitor's
 * classes have `private` methods, because V8 gives each instance a field for each class that has `#` ones.
 */
export abstract class ActorGauges implements Ranked {
  /** Undefined for an actor that is not measured. It stays after a stop, so that late work can still be counted. */
  set: SeriesSet | undefined;
  /** Whether the watchdog has this actor on its list. */
  watched = false;
  place: Place | undefined;
  activeIn = -1;
  cell = -1;
  protected mailboxSize = 0;
  #stashSize = 0;
  /** The store from which the set was acquired, or which counts it as unmeasured. Undefined once it has left that. */
  #store: SystemStore | undefined;
  /** The same as `set`, if the actor's mailbox counts in its gauges. */
  #gauged: SeriesSet | undefined;
  /** Whether the mailbox has passed its threshold, and has not fallen to half of it since. */
  #overfull = false;

  constructor(
    readonly system: SystemState,
    readonly actor: ObservedActor,
    public plan: ActorPlan,
  ) {}

  get path(): string {
    return this.actor.path;
  }

  get className(): string {
    return this.actor.className;
  }

  get nameable(): boolean {
    return this.plan.nameable && this.actor.generatedId !== true;
  }

  get gaugedMailbox(): number {
    return this.#gauged === undefined ? 0 : this.mailboxSize;
  }

  get metricScope(): MetricScope | undefined {
    const { store } = this.system.setup;
    return store && this.set && { store, set: this.set };
  }

  configure(plan: ActorPlan): void {
    const { actor, system } = this;
    const { store } = system.setup;
    const set = plan.measured ? store?.acquire(labelsOf(actor, plan)) : undefined;
    this.leave();
    if (set?.ranking !== this.set?.ranking) [this.place, this.activeIn] = [undefined, -1];
    this.plan = plan;
    if (this.place !== undefined) this.place.nameable = this.nameable;
    this.set = set;
    this.#store = store;
    if (set === undefined) this.countUnmeasured(1);
    if (set !== undefined && actor.kind === 'actor') {
      const gauged = this.wantsGauges();
      set.hasActors = true;
      set.lastWasGauged = gauged;
      set.gauged += Number(gauged);
      if (this.countsAsRunning()) set.running++;
      this.#gauged = gauged ? set : undefined;
    }
    this.stashChanged(actor.stashSize);
    if (actor.mailboxSize > 0) this.mailboxChanged(actor.mailboxSize, system.clock.now());
    moveOwner(actor, this.metricScope);
  }

  /** Releases its series set until the next `configure`. Returns that set, and the group's if the actor is tracked. */
  leaveSets(): SeriesSet[] {
    const sets = this.#store === undefined || this.set === undefined ? [] : [this.set, this.set.groupSet ?? []].flat();
    this.leave();
    return sets;
  }

  detach(): void {
    this.leave();
    this.set = undefined;
    moveOwner(this.actor, undefined);
  }

  enqueued(message: unknown, carried: Carried, size: number, now: number): void {
    this.mailboxChanged(size, now);
    const limit = this.plan.thresholds.mailboxSize;
    if (limit === null || size <= limit || this.#overfull || this.actor.gaugedElsewhere === true) return;
    const within = carried === undefined ? current() : FlowContext.of(carried as Context);
    this.reportOverfull(within, this.system.setup.typeOf(message), limit);
  }

  /** Takes over the size of an external mailbox. While that is not known, the mailbox is left out of the gauges. */
  sizeRead(): void {
    const size = this.actor.mailboxSize || 0;
    if (this.#store !== undefined && this.set !== undefined && this.wantsGauges() !== (this.#gauged !== undefined))
      this.configure(this.plan);
    this.mailboxChanged(size, this.system.clock.now());
    const limit = this.plan.thresholds.mailboxSize;
    if (limit !== null && size > limit && !this.#overfull) this.reportOverfull(EMPTY, undefined, limit);
  }

  mailboxChanged(size: number, now: number): void {
    const set = this.#gauged;
    if (set !== undefined) {
      set.mailboxSize += size - this.mailboxSize;
      // The old size counts towards the peak too: the mailbox has had that size until now, however long ago it reached it.
      set.peak.note(Math.max(size, this.mailboxSize), now);
      if (size > 1 || this.mailboxSize > 1) set.ranking.mailboxChanged(this, this.mailboxSize, size, now);
    }
    if (size > 1 && !this.watched) this.watch();
    backlog.mailboxChanged(this.mailboxSize, size);
    this.mailboxSize = size;
    if (this.#overfull && size * 2 <= (this.plan.thresholds.mailboxSize ?? Infinity)) this.#overfull = false;
  }

  /** A mailbox that stands still would otherwise drop out of the ranking's window. */
  rankMailbox(now: number): void {
    if (this.mailboxSize > 1) this.#gauged?.ranking.mailboxChanged(this, this.mailboxSize, this.mailboxSize, now);
  }

  stashChanged(size: number): void {
    if (this.#store !== undefined && this.set !== undefined) this.set.stashSize += size - this.#stashSize;
    this.#stashSize = size;
  }

  stopped(): void {
    endOwner(this.actor);
    this.leave();
  }

  protected abstract watch(): void;

  private countUnmeasured(change: number): void {
    const store = this.#store;
    // A runtime's own helpers are outside /user, and nobody misses them.
    if (store !== undefined && this.countsAsRunning() && this.path.startsWith('/user/'))
      store.unmeasured = (store.unmeasured ?? 0) + change;
  }

  private countsAsRunning(): boolean {
    return this.actor.kind === 'actor' && this.actor.gaugedElsewhere !== true;
  }

  private wantsGauges(): boolean {
    return this.plan.mailboxGauges && this.actor.gaugedElsewhere !== true && !Number.isNaN(this.actor.mailboxSize);
  }

  private reportOverfull(within: FlowContext, type: string | undefined, limit: number): void {
    this.#overfull = true;
    this.system.setup.events.threshold('mailbox-size', this, within, type, this.mailboxSize, limit);
  }

  private leave(): void {
    if (this.#gauged !== undefined) {
      this.#gauged.mailboxSize -= this.mailboxSize;
      this.#gauged.gauged--;
      if (this.mailboxSize > 1) this.#gauged.ranking.mailboxChanged(this, this.mailboxSize, 0, this.system.clock.now());
    }
    this.stashChanged(0);
    if (this.set === undefined) {
      this.countUnmeasured(-1);
    } else if (this.#store !== undefined) {
      if (this.countsAsRunning()) this.set.running--;
      this.#store.release(this.set);
    }
    backlog.mailboxChanged(this.mailboxSize, 0);
    this.mailboxSize = 0;
    this.#store = this.#gauged = undefined;
  }
}
