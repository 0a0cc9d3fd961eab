import type { Context } from '@opentelemetry/api';
import type { Dispatchers } from '../../probe/capabilities/dispatchers.js';
import type { ExternalMailboxes } from '../../probe/capabilities/external-mailboxes.js';
import { UNKNOWN_MESSAGE, type Carried } from '../../probe/envelope.js';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { SystemProbe } from '../../probe/probe.js';
import type { Loaded } from '../../settings/load.js';
import { OTHER } from '../../settings/selection/actor-plan.js';
import { capture, current, runWith } from '../context/active.js';
import { FlowContext } from '../context/flow-context.js';
import { annotations } from './capabilities/annotations.js';
import { asks } from './capabilities/asks.js';
import { invocations } from './capabilities/invocations.js';
import { lifecycle } from './capabilities/lifecycle.js';
import { persistence } from './capabilities/persistence.js';
import { propagation } from './capabilities/propagation.js';
import { reminders } from './capabilities/reminders.js';
import { remoting } from './capabilities/remoting.js';
import { routers } from './capabilities/routers.js';
import { runs } from './capabilities/runs.js';
import { stashes } from './capabilities/stashes.js';
import { states } from './capabilities/states.js';
import { supervision } from './capabilities/supervision.js';
import { threads } from './capabilities/threads.js';
import { timers } from './capabilities/timers.js';
import { endOwner, moveOwner } from './metric-owners.js';
import { callingRun } from './monitor/handler-run.js';
import { SystemMonitor } from './monitor/system-monitor.js';

/** The observer of each system that is instrumented. */
export const observers = new WeakMap<ObservedSystem, SystemObserver>();
/** The observers whose system has not terminated, oldest first. */
export const runningObservers = new Set<SystemObserver>();

/** One system's probe, from its first `instrument()` until `uninstrument()`. It has every capability. */
export class SystemObserver extends SystemMonitor implements SystemProbe {
  readonly annotations = annotations;
  readonly asks = asks(this);
  readonly dispatchers: Dispatchers = { dispatcher: (dispatcher) => this.setup.measure(dispatcher) };
  readonly externalMailboxes: ExternalMailboxes = { sizeRead: (actor) => this.monitorOf(actor)?.sizeRead() };
  readonly invocations = invocations(this);
  readonly lifecycle = lifecycle(this);
  readonly persistence = persistence(this);
  readonly propagation = propagation;
  readonly reminders = reminders(this);
  readonly remoting = remoting(this);
  readonly routers = routers(this);
  readonly runs = runs(this);
  readonly stashes = stashes(this);
  readonly states = states(this);
  readonly supervision = supervision(this);
  readonly threads = threads(this);
  readonly timers = timers(this);

  constructor(system: ObservedSystem, loaded: Loaded) {
    super(system, loaded);
    this.#attach();
  }

  /** The new setup joins before the old one leaves, so that the series which both want keep their totals. */
  reconfigure(loaded: Loaded): void {
    const old = this.setup;
    this.setup = this.newSetup(loaded);
    this.regroup(() => this.#attach());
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

  capture(): Carried {
    return capture();
  }

  within<Result>(carried: Carried, work: () => Result): Result {
    return runWith(FlowContext.of(carried as Context | undefined).forReceiver, work);
  }

  deadLetter(reason: string, message: unknown, path: string, recipient: ObservedActor | undefined): void {
    const { settings, store, events, typeOf } = this.setup;
    const within = current();
    // With no recipient to count the dead letter on, the actor that sent it is the one to look at.
    const counter = recipient ?? callingRun(within)?.monitor.actor;
    const reported = reason !== 'no-sender';
    if (reported) {
      const type = message === UNKNOWN_MESSAGE ? undefined : typeOf(message);
      events.deadLetter(reason, path, counter?.className ?? OTHER, type, within);
    }
    if (!settings.metrics.eventStream) return;
    const span = reported && within.sampled ? within.span : undefined;
    (counter === undefined ? store?.touch() : this.setOf(counter))?.countDeadLetter(reason, span);
  }

  terminated(): void {
    runningObservers.delete(this);
    endOwner(this.system);
    this.watchdog.stop();
    this.setup.close(true);
  }

  #attach(): void {
    const { store } = this.setup;
    runningObservers.add(this);
    this.system.attach(this);
    moveOwner(this.system, store && { store, set: undefined });
    if (this.system.terminated) this.terminated();
  }
}
