/** XState's actors, as an observer sees them. */
import type { Clock } from '../probe/clock.js';
import { observed, type ObservableSystem, type ObservedActor, type ObservedSystem } from '../probe/observed.js';
import type { ActorProbe, InvocationProbe, SystemProbe } from '../probe/probe.js';
import type { Ref } from './internals.js';

/** All the trees of XState actors that were given one system's name. */
export class SystemView implements ObservedSystem, ObservableSystem {
  readonly kind = 'system';
  readonly terminated = false;
  readonly phase = 'running';
  /** Parents come before their children. */
  readonly live = new Set<ActorView>();
  probe: SystemProbe | undefined;

  constructor(
    readonly name: string,
    readonly clock: Clock,
  ) {}

  get [observed](): ObservedSystem {
    return this;
  }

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

  /** As in `xstate.done.actor.x:12`. */
  withoutGeneratedIds(type: string): string {
    return type.startsWith('xstate.') ? type.replace(/\.x:\d+$/, '') : type;
  }
}

/** An application may drop an XState actor without stopping it. */
const dropped = new FinalizationRegistry<ActorView>((actor) => actor.end('cancelled'));

/** It does not hold its XState actor, so that the actor can be collected as it would be without us. */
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
  probe: ActorProbe | undefined;
  invocation: InvocationProbe | undefined;

  constructor(
    ref: Ref,
    readonly system: SystemView,
    readonly parent: ActorView | undefined,
    readonly telemetry: unknown,
  ) {
    this.path = `${parent?.path ?? '/user'}/${String(ref.id).replaceAll('/', '%2F')}`;
    this.className = classOf(ref);
    this.generatedPath = /^x:\d+$/.test(ref.id) || parent?.generatedPath === true;
    system.live.add(this);
    dropped.register(ref, this, this);
  }

  end(outcome: 'ok' | 'error' | 'cancelled', error?: unknown): void {
    if (this.stopped) return;
    this.invocation?.ended(outcome, error);
    this.invocation = undefined;
    this.stopped = true;
    this.system.live.delete(this);
    dropped.unregister(this);
    this.probe?.stopped();
  }
}

function classOf({ logic, src }: Ref): string {
  const isMachine = logic.idMap !== undefined;
  if (isMachine && logic.id !== '(machine)') return String(logic.id);
  if (typeof src === 'string') return src.replace(/^xstate\.(?=invoke\.)/, '');
  return isMachine ? 'Machine' : 'Actor';
}
