/** Hot path: a turn allocates nothing. */
import type { DispatcherProbe, ObservedDispatcher } from '../../../probe/capabilities/dispatchers.js';
import type { Scheduler } from './scheduler.js';

/** An actor, as its dispatcher sees it. */
export interface Runnable {
  /** The next actor in the dispatcher's queue. */
  nextReady: Runnable | undefined;
  readyAt: number;
  /**
   * The scheduler checks the time after each of this many further steps of the actor, because a recent one was slow.
   */
  slowSteps: number;
  /** Handles one message or lifecycle step. Returns whether another is ready at once. */
  step(): boolean;
}

/** A queue of the actors that have work to do. They take turns in the order in which they became ready. */
export class Dispatcher implements ObservedDispatcher {
  queueSize = 0;
  probe: DispatcherProbe | undefined;
  #first: Runnable | undefined;
  #last: Runnable | undefined;
  /**
   * The actor whose turn was cut short to let the event loop run. It finishes that turn before any other actor runs, so
   * that the order of messages does not depend on where a slice ends.
   */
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
