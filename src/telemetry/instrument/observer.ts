import { context, type Context } from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import type { Clock } from '../../probe/clock.js';
import type { ObservedActor, ObservedDispatcher, ObservedSystem } from '../../probe/observed.js';
import type {
  ActorProbe,
  Carried,
  DeadLetterReason,
  Direction,
  DispatcherProbe,
  Headers,
  Refusal,
  ReminderAttempt,
  ReminderProbe,
  SystemProbe,
} from '../../probe/probe.js';
import type { Loaded } from '../../settings/load.js';
import { OTHER, type ActorPlan } from '../../settings/selection/actor-plan.js';
import { capture, current } from '../context/active.js';
import { EMPTY, FlowContext } from '../context/flow-context.js';
import { contextIn, headersOf } from '../context/headers.js';
import type { Ongoing, SeriesSet } from '../metrics/series/series-set.js';
import { followReminder } from './capabilities/reminders.js';
import { candidateOf, placementOf } from './descriptions.js';
import { endOwner, moveOwner } from './metric-owners.js';
import { ActorMonitor } from './monitor/actor-monitor.js';
import { callingActor } from './monitor/handler-run.js';
import { Watchdog } from './monitor/watchdog.js';
import { runningObservers } from './observers.js';
import { Setup } from './setup.js';

/** Observes one system, from its first `instrument()` until `uninstrument()`. */
export class SystemObserver implements SystemProbe {
  readonly clock: Clock;
  readonly watchdog: Watchdog<ActorMonitor>;
  setup: Setup;
  detached = false;

  constructor(
    readonly system: ObservedSystem,
    loaded: Loaded,
  ) {
    this.clock = system.clock;
    this.watchdog = new Watchdog(system.clock);
    this.setup = new Setup(system, loaded, this.#ongoing);
    this.#attach();
  }

  /** The new setup joins before the old one leaves, so that the series which both want keep their totals. */
  reconfigure(loaded: Loaded): void {
    const old = this.setup;
    this.setup = new Setup(this.system, loaded, this.#ongoing);
    this.#attach();
    old.close(this.system.terminated);
  }

  detach(): void {
    this.detached = true;
    runningObservers.delete(this);
    for (const actor of this.system.actors()) this.monitorOf(actor)?.detach();
    this.system.attach(undefined);
    moveOwner(this.system, undefined);
    this.watchdog.stop();
    this.setup.close(false);
  }

  actor(actor: ObservedActor): ActorProbe {
    const plan = this.#planFor(actor);
    const monitor = this.monitorOf(actor) ?? new ActorMonitor(this, actor, plan);
    monitor.configure(plan);
    return monitor;
  }

  dispatcher(dispatcher: ObservedDispatcher): DispatcherProbe | undefined {
    return this.setup.measure(dispatcher);
  }

  capture(): Carried {
    return capture();
  }

  within<T>(carried: Carried, work: () => T): T {
    return context.with(FlowContext.of(carried as Context | undefined).forReceiver, work);
  }

  constructing<T>(path: string, work: () => T): T {
    const spawner = current();
    if (spawner === EMPTY) return work();
    const loan = { expired: false, afterwards: EMPTY };
    try {
      return context.with(spawner.forReceiver.inActor({ path }, loan), work);
    } finally {
      loan.expired = true;
    }
  }

  deadLetter(reason: DeadLetterReason, message: unknown, path: string, recipient: ObservedActor | undefined): void {
    const { settings, store, events, typeOf } = this.setup;
    const within = current();
    // With no recipient to count it on, the actor that sent it is the one to look at.
    const counter = recipient ?? callingActor(within, 'any')?.actor;
    if (settings.metrics.eventStream)
      (counter === undefined ? store?.touch() : this.setOf(counter))?.countDeadLetter(reason);
    if (reason !== 'no-sender') events.deadLetter(reason, path, counter?.className ?? OTHER, typeOf(message), within);
  }

  terminated(): void {
    runningObservers.delete(this);
    endOwner(this.system);
    this.watchdog.stop();
    this.setup.close(true);
  }

  inject(carried: Carried): Headers | undefined {
    try {
      return carried && headersOf(FlowContext.of(carried as Context));
    } catch (error) {
      return void fault('tracing', 'a context could not be written as headers', error);
    }
  }

  extract(headers: unknown): Carried {
    return contextIn(headers);
  }

  remote(direction: Direction, bytes: number, duration: number): void {
    const { cluster } = this.system;
    if (cluster !== undefined) this.setup.store?.cluster(cluster).message(direction, bytes, duration);
  }

  remoteRefused(direction: Direction, reason: Refusal): void {
    const { cluster } = this.system;
    if (cluster !== undefined) this.setup.store?.cluster(cluster).refused(direction, reason);
  }

  reminder(attempt: ReminderAttempt): ReminderProbe {
    return followReminder(this, attempt);
  }

  monitorOf(actor: ObservedActor | undefined): ActorMonitor | undefined {
    const probe = actor?.probe;
    return probe instanceof ActorMonitor && probe.observer === this ? probe : undefined;
  }

  /** Where to count something about an actor that may have stopped long ago. */
  setOf(actor: ObservedActor): SeriesSet | undefined {
    const monitor = this.monitorOf(actor);
    if (this.detached || (monitor !== undefined && !actor.stopped)) return monitor?.set;
    const plan = monitor?.plan ?? this.#planFor(actor);
    return plan.measured ? this.setup.store?.touch(placementOf(actor, plan)) : undefined;
  }

  #attach(): void {
    const { store } = this.setup;
    runningObservers.add(this);
    this.system.attach(this);
    moveOwner(this.system, store && { store, set: undefined });
    if (this.system.terminated) this.terminated();
  }

  #planFor(actor: ObservedActor): ActorPlan {
    const { parent } = actor;
    const inherited = parent && (this.monitorOf(parent)?.plan ?? this.#planFor(parent));
    return this.setup.planner.plan(candidateOf(actor), inherited);
  }

  readonly #ongoing = (into: Map<SeriesSet, Ongoing>, now: number): void => {
    for (const { set, gaugedMailbox, beganAt } of this.watchdog.busyActors()) {
      if (set === undefined) continue;
      const { fullestMailbox = 0, oldestHandler = 0 } = into.get(set) ?? {};
      into.set(set, {
        fullestMailbox: Math.max(fullestMailbox, gaugedMailbox),
        oldestHandler: Math.max(oldestHandler, now - beganAt || 0),
      });
    }
  };
}
