import type { Clock } from '../../../probe/clock.js';
import { housekeepingClock } from '../../../probe/clock.js';
import type { ObservedActor, ObservedSystem } from '../../../probe/observed.js';
import type { Loaded } from '../../../settings/load.js';
import type { ActorPlan } from '../../../settings/selection/actor-plan.js';
import type { Ongoing, SeriesSet } from '../../metrics/series/series-set.js';
import { candidateOf, labelsOf } from '../descriptions.js';
import { hintAtLostScope, hintAtLostScopeLater, hintAtMinifiedName } from '../set-up-hints.js';
import { Setup } from '../setup.js';
import { ActorMonitor } from './actor-monitor.js';
import type { SystemState } from './system-state.js';
import { Watchdog } from './watchdog.js';

/** Makes and finds the monitors of one system's actors. */
export class SystemMonitor implements SystemState {
  readonly clock: Clock;
  readonly isolatesHandlers: boolean;
  readonly watchdog: Watchdog<ActorMonitor>;
  setup: Setup;
  detached = false;
  overlapping = 0;

  constructor(
    readonly system: ObservedSystem,
    loaded: Loaded,
  ) {
    this.clock = system.clock;
    this.isolatesHandlers = system.isolatesHandlers === true;
    this.watchdog = new Watchdog(housekeepingClock(system.clock));
    this.setup = this.newSetup(loaded);
    if (this.isolatesHandlers) hintAtLostScopeLater();
  }

  /** Gives the actor a monitor if it has none, and applies the present settings to it. */
  actor(actor: ObservedActor): ActorMonitor {
    const plan = this.#planFor(actor);
    const monitor = this.monitorOf(actor) ?? new ActorMonitor(this, actor, plan);
    monitor.configure(plan);
    if (this.isolatesHandlers) hintAtLostScope();
    if (this.system.namedByClasses === true) hintAtMinifiedName(actor.className);
    return monitor;
  }

  monitorOf(actor: ObservedActor | undefined): ActorMonitor | undefined {
    const probe = actor?.probe;
    return probe instanceof ActorMonitor && probe.system === this ? probe : undefined;
  }

  /** Where to count something about an actor that may have stopped long ago. */
  setOf(actor: ObservedActor): SeriesSet | undefined {
    const monitor = this.monitorOf(actor);
    if (this.detached || (monitor !== undefined && !actor.stopped)) return monitor?.set;
    const plan = monitor?.plan ?? this.#planFor(actor);
    return plan.measured ? this.setup.store?.touch(labelsOf(actor, plan)) : undefined;
  }

  /** Gives every actor the plan of a new setup. `join` must then call `actor` for each. */
  protected regroup(join: () => void): void {
    const { store } = this.setup;
    if (store === undefined) return join();
    const monitors = [...this.system.actors()].flatMap((actor) => this.monitorOf(actor) ?? []);
    for (const monitor of monitors) monitor.plan = this.#planFor(monitor.actor);
    const wanted = monitors.flatMap(({ actor, plan }) => (plan.measured ? labelsOf(actor, plan) : []));
    store.regroup(wanted, () => monitors.flatMap((monitor) => monitor.leaveSets()), join);
  }

  protected newSetup(loaded: Loaded): Setup {
    return new Setup(this.system, loaded, (into, now) => this.#collectOngoing(into, now));
  }

  #planFor(actor: ObservedActor): ActorPlan {
    const { parent } = actor;
    const inherited = parent && (this.monitorOf(parent)?.plan ?? this.#planFor(parent));
    const candidate = candidateOf(actor);
    this.setup.planner.see(candidate);
    return this.setup.planner.plan(candidate, inherited);
  }

  #collectOngoing(into: Map<SeriesSet, Ongoing>, now: number): void {
    this.system.readMailboxes?.();
    for (const monitor of this.watchdog.busyActors()) {
      const { set, gaugedMailbox, oldestHandler: run } = monitor;
      if (set === undefined) continue;
      monitor.rankMailbox(now);
      const { fullestMailbox = 0, oldestHandler = 0 } = into.get(set) ?? {};
      into.set(set, {
        fullestMailbox: Math.max(fullestMailbox, gaugedMailbox),
        oldestHandler: Math.max(oldestHandler, run === undefined ? 0 : now - run.beganAt),
      });
    }
  }
}
