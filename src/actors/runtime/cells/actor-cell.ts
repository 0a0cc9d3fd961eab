/** Hot path: `deliver`, `enqueue` and `step` allocate nothing for a synchronous message. */
import { SenderContext, unobservedReceiver, unwrapped } from '../../../probe/async-context.js';
import type { Carried, Envelope } from '../../../probe/envelope.js';
import type { ActorProbe } from '../../../probe/probe.js';
import type { ActorRef } from '../actor-ref.js';
import type { Actor } from '../actor.js';
import type { Runnable } from '../dispatch/dispatcher.js';
import { askFailure, AwaitingSender, failAsk, refuseAsk, TempRef } from '../messages/ask.js';
import { Mailbox, type EnvelopeFields } from '../messages/mailbox.js';
import { Receipt } from '../messages/receipt.js';
import { Tick } from '../messages/tick.js';
import type { SpawnOptions } from '../spawn-options.js';
import type { CellHost } from './cell-host.js';
import { Cell, type ShardOwnership } from './cell.js';
import type { Watchable } from './death-watch.js';
import type { Guardian } from './guardian.js';
import { Lifecycle, settling } from './lifecycle.js';
import type { Timers } from './timers.js';

/** The value of `message` while no message is running. It cannot be `undefined`, which is a valid message. */
const NO_MESSAGE = Symbol('no message');

function invoke(cell: ActorCell): Promise<void> | undefined {
  return settling(cell.instance!.receive(cell.message, cell.sender ?? cell.system.noSender));
}

function handleInSenderContext(cell: ActorCell): Promise<void> | undefined {
  return cell.probe === undefined ? unobservedReceiver.call(invoke, cell) : cell.probe.within(cell, invoke, cell);
}

/**
 * One actor's mailbox and the running of its messages. Since an actor runs one message at a time, the cell itself is the
 * envelope of the running message, and none has to be allocated.
 */
export class ActorCell extends Cell implements Runnable, Envelope, EnvelopeFields {
  readonly kind = 'actor';
  className = 'Actor';
  asynchronous = false;
  instance: Actor | undefined;

  message: unknown = NO_MESSAGE;
  sender: ActorRef | undefined;
  carried: Carried;
  sentBy: string | undefined;
  state: unknown;

  nextReady: Runnable | undefined;
  readyAt = NaN;
  slowSteps = 0;
  /** Whether the lifecycle has something to do before the next message. */
  interrupted = true;

  readonly host: CellHost | undefined;
  timers: Timers | undefined;
  watching: Set<Watchable> | undefined;

  readonly #mailbox = new Mailbox();
  /** Undefined for an unbounded mailbox: V8 would give each actor a boxed `Infinity` of its own. */
  readonly #capacity: number | undefined;
  readonly #lifecycle: Lifecycle;
  #stash: Mailbox | undefined;
  #stashedThisMessage = false;
  /** Set while the running message is a timer's. */
  #tick: Tick | undefined;
  /** The async context of the running message's sender, if the system keeps it. */
  #senderContext: SenderContext | undefined;
  /**
   * Whether the actor is neither queued for a turn nor busy. Code that sets this to false must queue the actor or call
   * `resume`, or the actor will never run again.
   */
  #idle = false;
  /** How many promises `pipeToSelf` waits for. */
  #pipes = 0;
  #lessBusy: (() => void)[] | undefined;
  #onResolved: (() => void) | undefined;
  #onRejected: ((error: unknown) => void) | undefined;

  constructor(
    owner: Cell | Guardian,
    name: string,
    factory: () => Actor,
    options: SpawnOptions & { ownership?: ShardOwnership; host?: CellHost },
  ) {
    super(owner, name, options);
    this.#capacity = options.mailbox?.capacity === Infinity ? undefined : options.mailbox?.capacity;
    this.#lifecycle = new Lifecycle(this, factory, options.supervisor);
    this.host = options.host;
    this.host?.created(this);
    try {
      this.#lifecycle.create();
    } finally {
      this.resume();
    }
  }

  get mailboxSize(): number {
    return this.#mailbox.size;
  }

  get stashSize(): number {
    return this.#stash?.size ?? 0;
  }

  override get capacity(): number | undefined {
    return this.#capacity;
  }

  get gaugedElsewhere(): boolean {
    return this.host !== undefined;
  }

  get load(): number {
    return this.#mailbox.size + (this.message !== NO_MESSAGE || this.instance === undefined ? 1 : 0);
  }

  get handling(): boolean {
    return this.message !== NO_MESSAGE;
  }

  override get busy(): boolean {
    return !this.stopped && (!this.#idle || this.#pipes > 0);
  }

  /** Settles after the async handler or hook that is being waited for, if there is one. */
  get pending(): Promise<void> | undefined {
    return this.#lifecycle.pending;
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried, sentAt?: number): void {
    if (!this.stopping && !this.#isFull(this.#mailbox.size)) this.enqueue(message, sender, carried, sentAt);
    else this.system.deadLetter(this.stopping ? 'stopped' : 'mailbox-full', message, sender, this.ref, this);
  }

  deliverTick(message: unknown, tick: Tick): void {
    tick.waiting = !this.stopping && !this.#isFull(this.#mailbox.size);
    this.deliver(message, tick.waiting ? tick : tick.sender, this.system.capture());
  }

  enqueue(message: unknown, sender: ActorRef | undefined, carried: Carried, sentAt?: number): void {
    const { probe } = this;
    const now = probe === undefined ? NaN : this.system.clock.now();
    const captured = this.system.keepsSenderContext ? unwrapped(carried) : carried;
    const { size } = this.#mailbox;
    // A sender's whole async context holds what the probe would let go of.
    const kept = size === 0 || captured !== carried ? carried : (probe?.waitingWith?.(carried, size) ?? carried);
    this.#mailbox.push(message, sender, kept, probe?.sendingActor?.(captured), sentAt ?? now);
    if (sender !== undefined && sender instanceof AwaitingSender) this.#awaitedBy(sender);
    this.host?.enqueued();
    probe?.enqueued(message, captured, this.#mailbox.size, now);
    if (this.#idle) {
      this.#idle = false;
      this.dispatcher.enqueue(this, now);
    }
  }

  step(): boolean {
    const { scheduler } = this.system;
    this.system.beforeWork?.();
    if (this.ownership?.mayRun() === false) this.stop();
    if (this.interrupted) {
      const done = this.#lifecycle.step();
      scheduler.cachedNow = NaN;
      return done && this.#hasMore();
    }
    if (this.#mailbox.size === 0) return this.#hasMore();

    const sentAt = this.#mailbox.shift(this);
    this.host?.taken();
    if (this.sender !== undefined && this.sender instanceof TempRef && !this.#admit(this.sender)) return this.#skip();
    if (this.system.keepsSenderContext && this.carried instanceof SenderContext) {
      this.#senderContext = this.carried;
      this.carried = this.#senderContext.carried;
    }
    const { probe } = this;
    let pending: Promise<void> | undefined;
    try {
      if (probe !== undefined) {
        const now = scheduler.now();
        probe.mailboxChanged(this.#mailbox.size, now);
        probe.begin(this, sentAt, now);
      }
      if (this.#senderContext !== undefined)
        pending = this.#senderContext.fork().runInAsyncScope(handleInSenderContext, undefined, this);
      else pending = this.probe === undefined ? invoke(this) : this.probe.within(this, invoke, this);
    } catch (error) {
      this.#fail(error);
      scheduler.cachedNow = NaN;
      return false;
    }
    if (pending !== undefined) {
      scheduler.cachedNow = this.#await(pending);
      return false;
    }
    scheduler.cachedNow = this.#succeed();
    return this.#hasMore();
  }

  /** If a handler is running when the probe changes, its run ends for the old probe and begins for the new one. */
  override observeWith(probe: ActorProbe | undefined): void {
    const old = this.probe;
    this.probe = probe;
    if (this.message === NO_MESSAGE || probe === old) return;
    old?.end(this);
    probe?.begin(this, NaN, NaN);
    probe?.suspended(this);
  }

  /**
   * Queues the actor if it has more to do, and marks it idle otherwise. A caller that knows the time passes `now`,
   * which saves reading the clock.
   */
  resume(now = NaN): void {
    if (!this.#hasMore()) return;
    const { dispatcher } = this;
    dispatcher.enqueue(this, dispatcher.probe === undefined || now >= 0 ? now : this.system.clock.now());
  }

  /** Makes the lifecycle take a step before the next message. */
  interrupt(): void {
    this.interrupted = true;
    if (!this.#idle) return;
    this.#idle = false;
    this.resume();
  }

  override whenLessBusy(): Promise<void> {
    return new Promise((resolve) => (this.#lessBusy ??= []).push(resolve));
  }

  override finishStop(carried: Carried): void {
    super.finishStop(carried);
    this.#becameLessBusy();
  }

  pipesChanged(by: 1 | -1): void {
    this.#pipes += by;
    if (this.#idle) this.#becameLessBusy();
  }

  /** Counts the pending handler or hook as finished, because it awaits this actor's stop. */
  stopWaiting(): void {
    if (this.message === NO_MESSAGE) return this.#lifecycle.abandonHook();
    this.#onResolved = this.#onRejected = undefined;
    this.#lifecycle.waitEnded();
    this.resume(this.#succeed());
  }

  escalate(child: Cell, error: unknown, carried: Carried): Promise<boolean> {
    return this.#lifecycle.escalate(child, error, carried);
  }

  stashMessage(): void {
    this.#requireMessage('stash');
    if (this.#stashedThisMessage) throw new Error(`${this.path} has stashed this message already.`);
    this.#stashedThisMessage = true;
    if (this.stopping || this.#isFull(this.stashSize)) {
      this.system.deadLetter(this.stopping ? 'stopped' : 'mailbox-full', this.message, this.sender, this.ref, this);
      return;
    }
    const carried = this.#withSenderContext(this.system.probe?.stashes?.stashed(this) ?? this.carried);
    if (this.#tick !== undefined) this.#tick.waiting = true;
    (this.#stash ??= new Mailbox()).push(this.message, this.#tick ?? this.sender, carried, this.sentBy, NaN);
    if (this.sender instanceof Receipt) this.sender.stashed();
    this.#reportSizes();
  }

  unstashAll(): void {
    if (this.#stash === undefined) return;
    this.#mailbox.prepend(this.#stash, this.probe === undefined ? NaN : this.system.clock.now());
    this.#stash = undefined;
    this.#reportSizes();
    if (!this.#idle) return;
    this.#idle = false;
    this.resume();
  }

  unhandled(): void {
    this.#requireMessage('unhandled');
    this.system.probe?.annotations?.unhandled(this);
    this.system.events.publish('unhandled', { message: this.message, sender: this.sender, recipient: this.ref });
    refuseAsk(this.sender, 'unhandled', this.path);
  }

  waitingSenders(): (ActorRef | undefined)[] {
    return [...(this.#stash?.senders() ?? []), ...this.#mailbox.senders()];
  }

  /** Empties the stash and the mailbox, and returns their messages in that order, without those that timers took back. */
  takeWaiting(): EnvelopeFields[] {
    const all = [...(this.#stash?.takeAll() ?? []), ...this.#mailbox.takeAll()];
    if (all.length > 0) this.#reportSizes();
    const wanted = all.filter(({ sender }) => !(sender instanceof Tick && sender.revoked));
    for (const envelope of wanted) if (envelope.sender instanceof Tick) envelope.sender = envelope.sender.dropped();
    return wanted;
  }

  withdraw(unwanted: (message: unknown, sender: ActorRef | undefined) => boolean): void {
    this.#stash?.remove(unwanted);
    this.#mailbox.remove(unwanted);
    this.#reportSizes();
  }

  protected beginStop(carried: Carried): void {
    this.host?.stopping();
    const lost = this.takeWaiting();
    const { startFailure } = this.#lifecycle;
    this.#lifecycle.requestStop(carried);
    for (const { message, sender, carried: sentIn } of lost) {
      this.system.within(sentIn, () => {
        if (startFailure !== undefined && sender instanceof AwaitingSender)
          sender.fail(askFailure('stopped', this.path, startFailure));
        this.system.deadLetter('stopped', message, sender, this.ref, this);
      });
    }
  }

  #awaitedBy(sender: AwaitingSender): void {
    if (sender instanceof Receipt) sender.hold();
    const { startFailure } = this.#lifecycle;
    if (startFailure !== undefined) sender.heldUpBy(startFailure);
  }

  #isFull(size: number): boolean {
    return this.#capacity !== undefined && size >= this.#capacity;
  }

  /**
   * Adds the sender's async context to `carried`, if the system keeps it. A stashed message and the handling of a
   * failure need this, because they outlast the handler.
   */
  #withSenderContext(carried: Carried): Carried {
    return this.#senderContext?.fork(carried) ?? carried;
  }

  /** Whether the message that was just taken is still wanted. It is not if its receipt has failed, or its timer has ended. */
  #admit(sender: TempRef): boolean {
    if (!(sender instanceof Tick)) return !(sender instanceof Receipt) || sender.begin();
    if (sender.revoked) return false;
    sender.waiting = false;
    this.#tick = sender;
    this.sender = sender.sender;
    return true;
  }

  /** Drops the message that was just taken from the mailbox. */
  #skip(): boolean {
    this.message = NO_MESSAGE;
    this.sender = this.carried = undefined;
    this.host?.finished();
    this.#reportSizes();
    return this.#hasMore();
  }

  /** Whether the actor has another step to take. If it has none, this also marks it idle. */
  #hasMore(): boolean {
    if (this.#mailbox.size > 0 || this.interrupted) return true;
    this.#idle = true;
    if (this.#lessBusy !== undefined) this.#becameLessBusy();
    return false;
  }

  #becameLessBusy(): void {
    for (const resolve of this.#lessBusy ?? []) resolve();
    this.#lessBusy = undefined;
  }

  /** Returns the time, if the probe has read it. */
  #await(pending: Promise<void>): number {
    this.asynchronous = true;
    const now = this.probe === undefined ? NaN : this.probe.suspended(this);
    if (this.#onResolved === undefined) this.#makeCallbacks();
    this.#lifecycle.waitBegan(pending.then(this.#onResolved, this.#onRejected), this.#onRejected!);
    return now;
  }

  /**
   * A handler that is no longer waited for may still settle. After `stopTimeout` its callbacks can tell by `NO_MESSAGE`,
   * because the actor begins no other message. After `stopWaiting` they have been replaced.
   */
  #makeCallbacks(): void {
    const onResolved = (): void => {
      if (this.message === NO_MESSAGE || this.#onResolved !== onResolved) return;
      this.#lifecycle.waitEnded();
      this.resume(this.#succeed());
    };
    this.#onResolved = onResolved;
    this.#onRejected = (error) => {
      if (this.message === NO_MESSAGE || this.#onResolved !== onResolved) return this.#lifecycle.reportLate(error);
      this.#lifecycle.waitEnded();
      this.#fail(error);
    };
  }

  #fail(error: unknown): void {
    const { message, sender } = this;
    const carried = this.#withSenderContext(this.probe?.failed(this, error));
    // A restart unstashes, so a message that was stashed before it failed would fail each new instance in turn.
    const restarting = this.#stashedThisMessage ? this.#takeBack.bind(this, message, this.#tick ?? sender) : undefined;
    this.#finish();
    if (sender instanceof Receipt) sender.thrown = true;
    failAsk(sender, error);
    this.#lifecycle.messageFailed(error, message, carried, restarting);
  }

  /** Removes one copy of a message that has been stashed. Its handler may have unstashed it again. */
  #takeBack(message: unknown, sender: ActorRef | undefined): void {
    let found = false;
    this.withdraw((other, from) => !found && (found = Object.is(other, message) && from === sender));
    if (sender instanceof Tick) sender.dropped();
  }

  #succeed(): number {
    const { sender } = this;
    const now = this.#finish();
    if (sender !== undefined && sender instanceof Receipt) sender.finished();
    return now;
  }

  #finish(): number {
    this.message = NO_MESSAGE;
    this.sender = this.carried = this.#senderContext = undefined;
    this.#stashedThisMessage = false;
    this.#tick?.done();
    this.#tick = undefined;
    this.timers?.handled?.();
    this.host?.finished();
    return this.probe === undefined ? NaN : this.probe.end(this);
  }

  #reportSizes(): void {
    this.probe?.mailboxChanged(this.mailboxSize, this.system.clock.now());
    this.system.probe?.stashes?.sizeChanged(this, this.stashSize);
  }

  #requireMessage(operation: string): void {
    if (this.message !== NO_MESSAGE) return;
    throw new Error(`${this.path} called ${operation}() with no message being handled. Call it inside receive().`);
  }
}
