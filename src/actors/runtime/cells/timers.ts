import { show } from '../../../diagnostics/show.js';
import { scheduleDetached, SenderContext } from '../../../probe/async-context.js';
import { applicationClock, type Cancellable, type Clock } from '../../../probe/clock.js';
import type { ActorRef } from '../actor-ref.js';
import { checkNumber } from '../checks.js';
import type { ActorCell } from './actor-cell.js';

/** One actor's timers. */
export class Timers {
  /** Maps each handle that the actor was given to the clock's timer. A repeating timer gets a new one at each tick. */
  readonly #pending = new Map<Cancellable, Cancellable>();

  constructor(private readonly cell: ActorCell) {}

  once(ms: number, message: unknown, target: ActorRef | undefined): Cancellable {
    checkNumber('The delay of scheduleOnce()', ms ?? null, { least: 0 });
    const handle = this.#newHandle(target);
    const { system } = this.cell;
    const carried = system.probe?.timers?.set();
    const send = (): void => this.#send(message, target);
    const fire = (): void => {
      const timers = system.probe?.timers;
      this.#pending.delete(handle);
      if (timers === undefined) send();
      else timers.fired(this.cell, carried, message, send);
    };
    const callerContext = system.keepsSenderContext ? new SenderContext(carried) : undefined;
    this.#arm(handle, system.clock, ms, callerContext === undefined ? fire : () => callerContext.runInAsyncScope(fire));
    return handle;
  }

  repeatedly(ms: number, message: unknown, target: ActorRef | undefined): Cancellable {
    checkNumber('The interval of scheduleRepeatedly()', ms ?? null, { least: 1 });
    const handle = this.#newHandle(target);
    const clock = applicationClock(this.cell.system.clock);
    let due = clock.now() + ms;
    const tick = (): void => {
      const now = clock.now();
      due += ms * (1 + Math.max(0, Math.floor((now - due) / ms)));
      this.#arm(handle, clock, due - now, tick);
      this.cell.system.within(undefined, () => this.#send(message, target));
    };
    this.#arm(handle, clock, ms, tick);
    return handle;
  }

  cancelAll(): void {
    for (const handle of this.#pending.keys()) handle.cancel();
  }

  #newHandle(target: ActorRef | undefined): Cancellable {
    if (target !== undefined && typeof target?.tell !== 'function') {
      throw new TypeError(`A timer's target must be an actor's ref, not ${show(target)}.`);
    }
    const handle = {
      cancel: (): void => {
        this.#pending.get(handle)?.cancel();
        this.#pending.delete(handle);
      },
    };
    return handle;
  }

  #arm(handle: Cancellable, clock: Clock, ms: number, fire: () => void): void {
    if (this.cell.stopping) return;
    const timer = scheduleDetached(() => clock.setTimeout(fire, ms));
    this.#pending.set(handle, timer);
  }

  #send(message: unknown, target: ActorRef | undefined): void {
    const { ref } = this.cell;
    // A timer's message to the actor itself has no sender, or the handler's reply would come straight back to it.
    if (target === undefined || target === ref) ref.tell(message);
    else target.tell(message, ref);
  }
}
