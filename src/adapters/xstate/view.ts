/** XState's actors, as an observer sees them. */
import type { InvocationProbe } from '../../probe/capabilities/invocations.js';
import type { RunProbe } from '../../probe/capabilities/runs.js';
import type { Clock } from '../../probe/clock.js';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { ActorProbe, SystemProbe } from '../../probe/probe.js';
import { isInvoked, isMachine, type Ref, type Snapshot, type StateNode } from './internals.js';
import type { EventNotes } from './machines/event-notes.js';
import type { PresentStates } from './machines/present-states.js';
import type { EarlierRun } from './machines/run-reference.js';

/** The start of the type of an event about a child. The child's id follows. */
const ABOUT_A_CHILD = /^xstate\.(?:done\.actor|error\.actor|snapshot)(?=\.)/;
const MAX_INVOKED_IDS = 10_000;

/** All the trees of XState actors that were given one system's name. */
export class SystemView implements ObservedSystem {
  readonly kind = 'system';
  readonly terminated = false;
  readonly phase = 'running';
  /** Parents come before their children. */
  readonly live = new Set<ActorView>();
  /** The ids of invoked children, which a machine's definition fixes. A spawned child's id may be new each time. */
  readonly invokedIds = new Set<string>();
  probe: SystemProbe | undefined;

  constructor(
    readonly name: string,
    readonly clock: Clock,
  ) {}

  attach(probe: SystemProbe | undefined): void {
    this.probe = probe;
    for (const actor of this.live) {
      actor.probe = probe?.actor(actor);
      actor.states?.rejoin();
    }
  }

  actors(): Iterable<ObservedActor> {
    return this.live;
  }

  actorAt(path: string): ObservedActor | undefined {
    return [...this.live].findLast((actor) => actor.path === path);
  }

  /** Cuts a spawned child's id off a type such as `xstate.done.actor.x:12`. */
  withoutGeneratedIds(type: string): string {
    const start = type.startsWith('xstate.') ? ABOUT_A_CHILD.exec(type)?.[0] : undefined;
    return start === undefined || this.invokedIds.has(type.slice(start.length + 1)) ? type : start;
  }
}

/** An application may drop an XState actor without stopping it. */
const dropped = new FinalizationRegistry<ActorView>((actor) => actor.end());

/** A view does not hold its XState actor, so that the actor can be collected as it would be without us. */
export class ActorView implements ObservedActor {
  readonly kind = 'actor';
  readonly path: string;
  readonly className: string;
  readonly generatedPath: boolean;
  readonly dispatcherName = 'default';
  readonly asynchronous = false;
  readonly stashSize = 0;
  readonly incarnation = 0;
  mailboxSize = 0;
  stopped = false;
  /** True inside a request to stop an actor that runs. */
  beingStopped = false;
  probe: ActorProbe | undefined;
  onInvocationEnd: InvocationProbe['ended'] | undefined;
  /** How often it has been started. React's StrictMode does that twice. */
  starts = 0;
  readonly root: ActorView;
  /** Those of a machine that is running. */
  states: PresentStates | undefined;
  /** While a machine processes an event: the states after its last step, and the notes for the event's span. */
  nodes: readonly StateNode[] | undefined;
  notes: EventNotes | undefined;
  /** For a root machine: the run that its next start continues, its own run, and when that began. */
  earlier: EarlierRun | undefined;
  run: RunProbe | undefined;
  since = NaN;

  constructor(
    ref: Ref,
    readonly system: SystemView,
    readonly parent: ActorView | undefined,
    readonly telemetry: unknown,
  ) {
    this.path = `${parent?.path ?? '/user'}/${String(ref.id).replaceAll('/', '%2F')}`;
    this.className = classOf(ref);
    this.generatedPath = /^x:\d+$/.test(ref.id) || parent?.generatedPath === true;
    if (isInvoked(ref) && system.invokedIds.size < MAX_INVOKED_IDS) system.invokedIds.add(ref.id);
    this.root = parent?.root ?? this;
    this.join(ref);
  }

  /** Makes it one of the system's actors, also again after its end. */
  join(ref: Ref): void {
    this.stopped = false;
    this.system.live.add(this);
    dropped.register(ref, this, this);
  }

  get generatedId(): boolean {
    return this.generatedPath;
  }

  endInvocation({ status, error }: Partial<Snapshot> = {}): void {
    this.onInvocationEnd?.(outcomeOf(status), error);
    this.onInvocationEnd = undefined;
  }

  /** An actor that was dropped has no snapshot. */
  end(snapshot?: Snapshot): void {
    if (this.stopped) return;
    this.endInvocation(snapshot);
    this.states?.end();
    this.states = undefined;
    this.run?.ended(outcomeOf(snapshot?.status), snapshot?.error, snapshot !== undefined);
    this.run = undefined;
    this.stopped = true;
    this.system.live.delete(this);
    dropped.unregister(this);
    this.probe?.stopped();
  }
}

function outcomeOf(status: Snapshot['status'] | undefined): 'ok' | 'error' | 'cancelled' {
  return status === 'done' ? 'ok' : status === 'error' ? 'error' : 'cancelled';
}

function classOf(ref: Ref): string {
  const { logic, src } = ref;
  if (isMachine(ref) && logic.id !== '(machine)') return String(logic.id);
  if (typeof src === 'string') return src.replace(/^xstate\.(?=invoke\.)/, '');
  return isMachine(ref) ? 'Machine' : 'Actor';
}
