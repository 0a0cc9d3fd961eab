import { unwrapped } from '../../../probe/async-context.js';
import type { Hook, LifecyclePhase, SystemMessage } from '../../../probe/capabilities/lifecycle.js';
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { ActorProbe } from '../../../probe/probe.js';
import type { ActorRef } from '../actor-ref.js';
import type { Dispatcher } from '../dispatch/dispatcher.js';
import type { Kernel } from '../kernel.js';
import type { SpawnOptions } from '../spawn-options.js';
import { Children } from './children.js';
import { notifyWatchers, type Watcher } from './death-watch.js';
import type { Guardian } from './guardian.js';
import { LocalRef } from './local-ref.js';

/** The right of a singleton or an entity, and of its descendants, to run on this node. */
export interface ShardOwnership {
  readonly token: number;
  /** Whether the path holds an entity's id. */
  readonly sharded: boolean;
  /** Checked before each message, and before a start or restart. Once it has returned false, it always does. */
  mayRun(): boolean;
}

/** A node in the tree of actors: what an actor and a router have in common. */
export abstract class Cell implements ObservedActor {
  abstract readonly kind: 'actor' | 'router';
  abstract readonly className: string;
  abstract readonly asynchronous: boolean;
  abstract readonly mailboxSize: number;
  abstract readonly stashSize: number;

  readonly system: Kernel;
  readonly path: string;
  readonly ref: ActorRef;
  readonly dispatcher: Dispatcher;
  readonly telemetry: unknown;
  readonly ownership: ShardOwnership | undefined;
  probe: ActorProbe | undefined;
  children: Children | undefined;
  watchers: Set<Watcher> | undefined;
  /** Becomes true when the cell is told to stop, and stays true after it has stopped. */
  stopping = false;
  stopped = false;
  incarnation = 0;
  readonly #alias: string | undefined;
  #awaitingStop: (() => void)[] | undefined;

  constructor(
    readonly owner: Cell | Guardian,
    readonly name: string,
    options: SpawnOptions & { ownership?: ShardOwnership },
  ) {
    const { system } = owner;
    this.system = system;
    this.path = `${owner.path}/${name}`;
    this.ref = new LocalRef(this.path, this);
    this.dispatcher = system.dispatcherNamed(options.dispatcher ?? 'default');
    this.telemetry = options.telemetry;
    this.ownership = options.ownership ?? this.parent?.ownership;
    this.#alias = options.alias;

    if (owner.stopping) throw new Error(`${this.path} cannot be spawned: ${owner.path} has been told to stop.`);
    if (owner.children?.get(name) !== undefined) throw new Error(`${this.path} exists already. Choose another name.`);
    if (this.#alias !== undefined) {
      const holder = system.aliases.get(this.#alias);
      if (holder !== undefined) throw new Error(`The alias "${this.#alias}" belongs to ${holder.path} already.`);
      system.aliases.set(this.#alias, this);
    }
    ((owner as Cell).children ??= new Children()).add(this);
  }

  get parent(): Cell | undefined {
    return this.owner.kind === 'guardian' ? undefined : this.owner;
  }

  get generatedPath(): boolean {
    return this.ownership?.sharded === true;
  }

  /** Whether it is a router that chooses by `hashKey`. */
  get routesByKey(): boolean {
    return false;
  }

  /** Whether the cell itself has work. See stopping/idle.ts. */
  get busy(): boolean {
    return this.stopping && !this.stopped;
  }

  get measuredOn(): ObservedActor {
    return this;
  }

  get dispatcherName(): string {
    return this.dispatcher.name;
  }

  /** Undefined where the mailbox has no limit. */
  get capacity(): number | undefined {
    return undefined;
  }

  /** `sentAt` is for a message that has been on its way since then. */
  abstract deliver(message: unknown, sender: ActorRef | undefined, carried: Carried, sentAt?: number): void;

  /** Takes over a child's failure. Resolves with whether the child may go on. */
  abstract escalate(child: Cell, error: unknown, carried: Carried): Promise<boolean>;

  /** Begins to stop the cell. An implementation must make sure that `finishStop` is called in the end. */
  protected abstract beginStop(carried: Carried): void;

  /** Called when a child has been told to stop, and so takes no more messages. */
  protected childStopping(): void {}

  observeWith(probe: ActorProbe | undefined): void {
    this.probe = probe;
  }

  /** Tells the probe of a system message, such as `Stop` or `Watch`, which the actor's handler never sees. */
  systemMessage(name: SystemMessage): void {
    this.system.probe?.lifecycle?.systemMessage(this, name);
  }

  /** Counts an error that the probe has not seen thrown, such as one from `preRestart` or a router's `hashKey`. */
  countFailure(error: unknown): void {
    this.system.probe?.lifecycle?.failed(this, error);
  }

  /** Runs `work` as the actor's start, restart or stop, so that the probe can trace it and count its failure. */
  runPhase(phase: LifecyclePhase, carried: Carried, work: Hook): Promise<void> | undefined {
    const lifecycle = this.system.probe?.lifecycle;
    return lifecycle === undefined ? work() : lifecycle.hook(this, phase, unwrapped(carried), work);
  }

  stop(): void {
    if (this.stopping) return;
    this.stopping = true;
    this.owner.children!.release(this);
    if (this.#alias !== undefined) this.system.aliases.delete(this.#alias);
    this.systemMessage('Stop');
    this.parent?.childStopping();
    this.beginStop(this.system.probe?.capture());
  }

  whenStopped(): Promise<void> {
    return this.stopped ? Promise.resolve() : new Promise((resolve) => (this.#awaitingStop ??= []).push(resolve));
  }

  /** For a busy cell. Resolves when it may no longer be. */
  whenLessBusy(): Promise<void> {
    return this.whenStopped();
  }

  finishStop(carried: Carried): void {
    this.stopped = true;
    this.owner.children!.remove(this);
    this.probe?.stopped();
    if (this.watchers !== undefined) this.system.within(carried, () => notifyWatchers(this));
    for (const resolve of this.#awaitingStop ?? []) resolve();
    this.#awaitingStop = this.children = undefined;
  }
}
