import { show } from '../../../diagnostics/show.js';
import { scheduleDetached, SenderContext } from '../../../probe/async-context.js';
import { applicationClock, type Cancellable, type Clock } from '../../../probe/clock.js';
import type { ActorRef } from '../actor-ref.js';
import { checkNumber } from '../checks.js';
import { Tick } from '../messages/tick.js';
import type { ActorCell } from './actor-cell.js';
import { LocalRef } from './local-ref.js';

/** A timer that has yet to fire. */
export interface PendingTimer {
  readonly message: unknown;
  readonly target: ActorRef;
  readonly repeats: boolean;
}

/** One of an actor's timers, from when it is set until it can deliver nothing more. */
class Timer implements PendingTimer {
  #pending: Cancellable | undefined;
  #tick: Tick | undefined;
  #ended = false;

  constructor(
    private readonly cell: ActorCell,
    private readonly all: Set<Timer>,
    readonly repeats: boolean,
    readonly message: unknown,
    readonly target: ActorRef = cell.ref,
  ) {
    if (typeof target?.tell !== 'function')
      throw new TypeError(`A timer's target must be an actor's ref, not ${show(target)}.`);
  }

  get armed(): boolean {
    return this.#pending !== undefined;
  }

  arm(clock: Clock, ms: number, fire: () => void): void {
    if (this.cell.stopping || this.#ended) return;
    this.all.add(this);
    this.#pending = scheduleDetached(() => clock.setTimeout(() => ((this.#pending = undefined), fire()), ms));
  }

  /** Does nothing while its last message waits, so the ticks that an actor misses become one. */
  send(): void {
    const { cell, target, message } = this;
    // A timer's message to the actor itself has no sender, or the handler's reply would come straight back to it.
    const sender = target === cell.ref ? undefined : cell.ref;
    const recipient = LocalRef.targetOf(target);
    if (recipient?.kind !== 'actor') target.tell(message, sender);
    else if (this.#tick?.waiting !== true) {
      this.#tick ??= new Tick(cell.system, sender, () => this.#forgetIfSpent());
      (recipient as ActorCell).deliverTick(message, this.#tick);
    }
    this.#forgetIfSpent();
  }

  /** Returns a function that sends in the context of this method's caller. */
  sendLater(): () => void {
    const { system } = this.cell;
    const carried = system.probe?.timers?.set();
    const send = (): void => {
      const timers = system.probe?.timers;
      if (timers === undefined) this.send();
      else timers.fired(this.cell, carried, this.message, () => this.send());
    };
    const callerContext = system.keepsSenderContext ? new SenderContext(carried) : undefined;
    return callerContext === undefined ? send : () => callerContext.runInAsyncScope(send);
  }

  /** Sends in no flow, as a timer that repeats would otherwise keep one for ever. */
  sendClean(): void {
    this.cell.system.within(undefined, () => this.send());
  }

  cancel(): void {
    if (this.#tick !== undefined) this.#tick.revoked = true;
    this.#end();
  }

  /** What has been sent to another actor is no longer the instance's to take back. */
  instanceEnded(): void {
    if (this.target === this.cell.ref) this.cancel();
    else this.#end();
  }

  #end(): void {
    this.#ended = true;
    this.#pending?.cancel();
    this.all.delete(this);
  }

  #forgetIfSpent(): void {
    if (this.#pending === undefined && this.#tick?.waiting !== true) this.all.delete(this);
  }
}

/** One actor's timers. */
export class Timers {
  readonly #all = new Set<Timer>();
  #receiveTimeout: Timer | undefined;
  /** Notes that the actor has just handled a message. It is undefined while there is no receive timeout. */
  handled: (() => void) | undefined;

  constructor(private readonly cell: ActorCell) {}

  once(ms: number, message: unknown, target: ActorRef | undefined): Cancellable {
    checkNumber('The delay of scheduleOnce()', ms ?? null, { least: 0 });
    const timer = new Timer(this.cell, this.#all, false, message, target);
    timer.arm(this.cell.system.clock, ms, timer.sendLater());
    return { cancel: () => timer.cancel() };
  }

  repeatedly(ms: number, message: unknown, target: ActorRef | undefined): Cancellable {
    checkNumber('The interval of scheduleRepeatedly()', ms ?? null, { least: 1 });
    const timer = new Timer(this.cell, this.#all, true, message, target);
    const clock = applicationClock(this.cell.system.clock);
    let due = clock.now() + ms;
    const tick = (): void => {
      const now = clock.now();
      due += ms * (1 + Math.max(0, Math.floor((now - due) / ms)));
      timer.arm(clock, due - now, tick);
      timer.sendClean();
    };
    timer.arm(clock, ms, tick);
    return { cancel: () => timer.cancel() };
  }

  /** A message only notes the time. The timer looks at that when it fires, and waits for the rest. */
  setReceiveTimeout(ms: number, message: unknown): void {
    checkNumber('The timeout of setReceiveTimeout()', ms ?? null, { least: 1, infinite: true });
    if (ms !== Infinity && message === undefined) throw new TypeError('setReceiveTimeout() needs the message to send.');
    this.#receiveTimeout?.cancel();
    this.#receiveTimeout = this.handled = undefined;
    if (ms === Infinity) return;

    const timer = (this.#receiveTimeout = new Timer(this.cell, this.#all, true, message));
    const clock = applicationClock(this.cell.system.clock);
    let firstSend: (() => void) | undefined = timer.sendLater();
    let idleSince = clock.now();
    const check = (): void => {
      const busy = this.cell.load > 0 || this.cell.interrupted;
      const left = busy ? ms : idleSince + ms - clock.now();
      timer.arm(clock, left > 0 ? left : ms, check);
      if (left > 0) return;
      if (firstSend === undefined) timer.sendClean();
      else firstSend();
      firstSend = undefined;
    };
    this.handled = () => (idleSince = clock.now());
    timer.arm(clock, ms, check);
  }

  /** The receive timeout is left out: it is about this instance alone. */
  pending(): PendingTimer[] {
    return [...this.#all].filter((timer) => timer.armed && timer !== this.#receiveTimeout);
  }

  /** For an instance that restarts or stops. */
  cancelAll(): void {
    for (const timer of this.#all) timer.instanceEnded();
    this.#receiveTimeout = this.handled = undefined;
  }
}
