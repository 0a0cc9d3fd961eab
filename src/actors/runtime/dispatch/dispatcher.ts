/** Hot path: a turn allocates nothing. */
import type { DispatcherProbe, ObservedDispatcher } from '../../../probe/capabilities/dispatchers.js';
import type { Scheduler } from './scheduler.js';

/** An actor, as its dispatcher sees it. */
export interface Runnable {
  /** The next in the dispatcher's queue. */
  nextReady: Runnable | undefined;
  readyAt: number;
  /** For how many more steps the scheduler reads the time after each, because one was slow. */
  slowSteps: number;
  /** Handles one message or lifecycle step. Returns whether another is ready at once. */
  step(): boolean;
}

/** A lane on the event loop. Its actors take turns in the order in which they became ready. */
export class Dispatcher implements ObservedDispatcher {
  queueSize = 0;
  probe: DispatcherProbe | undefined;
  #first: Runnable | undefined;
  #last: Runnable | undefined;
  /** A turn that was cut short to let the event loop run. It goes on first, so that timing never changes order. */
  #preempted: Runnable | undefined;
  #stepsLeft = 0;

  constructor(
    readonly name: string,
    private readonly batchSize: number,
    private readonly scheduler: Scheduler,
  ) {}

  get hasWork(): boolean {
    return this.#first !== undefined || this.#preempted !== undefined;
  }

  enqueue(actor: Runnable, now: number): void {
    actor.readyAt = now;
    if (this.#last === undefined) this.#first = actor;
    else this.#last.nextReady = actor;
    this.#last = actor;
    this.queueSize++;
    this.scheduler.wake();
  }

  /** Runs one actor for up to a batch of messages. Returns false if the turn was cut short. */
  turn(): boolean {
    const { scheduler, probe } = this;
    const began = probe === undefined ? NaN : scheduler.now();
    let actor = this.#preempted;
    let left = this.#stepsLeft;
    if (actor === undefined) {
      actor = this.#dequeue();
      left = this.batchSize;
      probe?.turn(began - actor.readyAt);
    } else {
      this.#preempted = undefined;
    }

    let more: boolean;
    do {
      more = actor.step();
      scheduler.stepped(actor);
    } while (--left > 0 && more && !scheduler.mustYield);

    const ended = probe === undefined ? NaN : scheduler.now();
    probe?.busy(ended - began);
    if (more && left > 0) {
      this.#preempted = actor;
      this.#stepsLeft = left;
      return false;
    }
    if (more) this.enqueue(actor, ended);
    return true;
  }

  #dequeue(): Runnable {
    const actor = this.#first!;
    this.#first = actor.nextReady;
    if (this.#first === undefined) this.#last = undefined;
    actor.nextReady = undefined;
    this.queueSize--;
    return actor;
  }
}
