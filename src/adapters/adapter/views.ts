/** The application's system and actors, as an observer sees them. A view holds its handle only as `Expiry` says. */
import type { Clock } from '../../probe/clock.js';
import { UNKNOWN_MESSAGE, type Carried } from '../../probe/envelope.js';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { ActorProbe, SystemProbe } from '../../probe/probe.js';
import { Expiry, HandleRef, type Expiring } from './expiry.js';
import { ExternalSizes, type ExternalMailbox } from './external-sizes.js';
import { Mailbox, Sweeper, type MailboxOwner } from './mailbox.js';
import { pathsDownTo } from './paths.js';
import type { AdapterActor } from './contract.js';

/** The systems that have a probe. */
export const observedSystems = new Set<SystemView>();

export class SystemView implements ObservedSystem {
  readonly kind = 'system';
  readonly phase = 'running';
  /** Parents come before their children. */
  readonly live = new Set<ActorView>();
  /** The top-level actors that take messages, by name. */
  children: Map<string, ActorView> | undefined;
  readonly expiry: Expiry;
  readonly sweeper: Sweeper;
  readonly externalSizes: ExternalSizes;
  /**
   * What `withHeaders` has read, by the context that it has made active. Only the former names the sending actor, which the
   * message needs, and which the code in between must not pass for.
   */
  arrivals: WeakMap<object, Carried> | undefined;
  terminated = false;
  probe: SystemProbe | undefined;

  constructor(
    readonly name: string,
    readonly clock: Clock,
    readonly withoutSpans: boolean,
  ) {
    this.expiry = new Expiry(clock);
    this.sweeper = new Sweeper(clock);
    this.externalSizes = new ExternalSizes(clock, () => this.probe !== undefined);
  }

  attach(probe: SystemProbe | undefined): void {
    this.probe = this.terminated ? undefined : probe;
    if (this.probe === undefined) observedSystems.delete(this);
    else observedSystems.add(this);
    for (const actor of this.live) actor.probe = probe?.actor(actor);
  }

  /** The caller's context, for a message that it enqueues. */
  capture(): Carried {
    const active = this.probe?.capture();
    return active && (this.arrivals?.get(active) ?? active);
  }

  actors(): Iterable<ObservedActor> {
    return this.live;
  }

  actorAt(path: string): ActorView | undefined {
    let newest: ActorView | undefined;
    for (const actor of this.live) if (actor.path === path) newest = actor;
    return newest;
  }

  lineageOf(path: string): string[] {
    return pathsDownTo(path, (prefix) => this.actorAt(prefix)?.lineage.map((actor) => actor.path));
  }

  readMailboxes(): void {
    this.externalSizes.read();
  }

  close(): void {
    if (this.terminated) return;
    this.terminated = true;
    for (const actor of [...this.live].reverse()) actor.stopAtOnce();
    this.expiry.close();
    this.sweeper.close();
    const { probe } = this;
    this.attach(undefined);
    probe?.terminated();
  }
}

/** An actor takes messages until it is `stopping`. It has `stopped` once its handlers and its children have ended too. */
export class ActorView implements ObservedActor, Expiring, ExternalMailbox, MailboxOwner {
  readonly kind = 'actor';
  readonly dispatcherName = 'default';
  readonly asynchronous = true;
  readonly stashSize = 0;
  readonly incarnation = 0;
  readonly path: string;
  readonly mailbox = new Mailbox(this);
  readonly handleRef = new HandleRef<AdapterActor>(this);
  /** Its children that take messages, by name. */
  children: Map<string, ActorView> | undefined;
  stopping = false;
  stopped = false;
  probe: ActorProbe | undefined;
  /** The last reading of an external mailbox. Undefined for an actor without one. */
  #externalSize: number | undefined;
  /** Its handlers that run, and its children that have not stopped. */
  #unfinished = 0;

  constructor(
    readonly system: SystemView,
    readonly parent: ActorView | undefined,
    private readonly name: string,
    readonly className: string,
    readonly telemetry: unknown,
  ) {
    this.path = `${parent?.path ?? '/user'}/${name}`;
  }

  get hasExternalMailbox(): boolean {
    return this.#externalSize !== undefined;
  }

  get mailboxSize(): number {
    return this.#externalSize ?? this.mailbox.size;
  }

  /** From its top-level ancestor down to itself. */
  get lineage(): ActorView[] {
    return [...(this.parent?.lineage ?? []), this];
  }

  /** An actor that comes too late, after its parent or its system has been stopped, is stopped from the start. */
  start(hasExternalMailbox: boolean): void {
    const { system, parent } = this;
    if (system.terminated || parent?.stopping === true) return void (this.stopping = this.stopped = true);
    if (hasExternalMailbox) this.#externalSize = NaN;
    ((parent ?? system).children ??= new Map()).set(this.name, this);
    system.live.add(this);
    parent?.workBegan();
    this.probe = system.probe?.actor(this);
  }

  holdWeakly<Value extends object>(value: Value): { deref(): Value | undefined } {
    return this.handleRef.attach(value);
  }

  sizeRead(size: number): void {
    if (this.stopping) return;
    this.#externalSize = size;
    this.system.probe?.externalMailboxes?.sizeRead(this);
  }

  /** An envelope has left the mailbox. */
  dequeued(now: number): void {
    if (!this.hasExternalMailbox) this.probe?.mailboxChanged(this.mailbox.size, now);
  }

  deadLetter(reason: string, message: unknown, carried: Carried): void {
    const { probe } = this.system;
    probe?.within(carried, () => probe.deadLetter(reason, message, this.path, this));
  }

  abandoned(): void {
    this.dequeued(this.system.clock.now());
    this.deadLetter('abandoned', UNKNOWN_MESSAGE, undefined);
  }

  workBegan(): void {
    this.#unfinished++;
  }

  workEnded(): void {
    if (--this.#unfinished === 0 && this.stopping) this.#finish();
  }

  stop(): void {
    if (this.stopping) return;
    const { system, parent, handleRef } = this;
    this.stopping = true;
    this.workBegan();
    (parent ?? system).children!.delete(this.name);
    system.externalSizes.remove(this);
    system.expiry.unpin(handleRef);
    for (const child of this.children?.values() ?? []) child.stop();
    this.mailbox.dropAll('stopped');
    this.workEnded();
    // A handler that never ends must not keep the actor for ever.
    if (!this.stopped) handleRef.weaken();
  }

  /** Does not wait for handlers: they can never end, or nobody will look at them again. */
  stopAtOnce(): void {
    this.stop();
    this.#finish();
  }

  #finish(): void {
    if (this.stopped) return;
    this.stopped = true;
    this.system.live.delete(this);
    this.handleRef.clear();
    this.probe?.stopped();
    this.parent?.workEnded();
  }
}
