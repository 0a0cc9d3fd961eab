/** XState's actors, as an observer sees them. */
import type { InvocationProbe } from '../../probe/capabilities/invocations.js';
import type { Clock } from '../../probe/clock.js';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { ActorProbe, SystemProbe } from '../../probe/probe.js';
import { isInvoked, isMachine, type Ref, type Snapshot } from './internals.js';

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
    for (const actor of this.live) actor.probe = probe?.actor(actor);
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
    system.live.add(this);
    dropped.register(ref, this, this);
  }

  get generatedId(): boolean {
    return this.generatedPath;
  }

  endInvocation({ status, error }: Partial<Snapshot> = {}): void {
    this.onInvocationEnd?.(status === 'done' ? 'ok' : status === 'error' ? 'error' : 'cancelled', error);
    this.onInvocationEnd = undefined;
  }

  /** An actor that was dropped has no snapshot. */
  end(snapshot?: Snapshot): void {
    if (this.stopped) return;
    this.endInvocation(snapshot);
    this.stopped = true;
    this.system.live.delete(this);
    dropped.unregister(this);
    this.probe?.stopped();
  }
}

function classOf(ref: Ref): string {
  const { logic, src } = ref;
  if (isMachine(ref) && logic.id !== '(machine)') return String(logic.id);
  if (typeof src === 'string') return src.replace(/^xstate\.(?=invoke\.)/, '');
  return isMachine(ref) ? 'Machine' : 'Actor';
}
