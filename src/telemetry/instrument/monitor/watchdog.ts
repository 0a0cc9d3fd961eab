import { ROOT_CONTEXT } from '@opentelemetry/api';
import type { Cancellable, Clock } from '../../../probe/clock.js';
import { runWith } from '../../context/active.js';

/** Each round visits every watched actor, so rounds are kept at least this many milliseconds apart. */
const LEAST_GAP = 100;

export interface Watched {
  /** Whether the watchdog holds it. */
  watched: boolean;
  /** Whether it has a handler in progress or several messages waiting. */
  readonly busy: boolean;
  /** Reports a handler that is overdue. Returns when it is next to be looked at, or `Infinity`. */
  patrol(now: number): number;
}

/**
 * Holds the actors that may have something to show between two events of their own: a handler that hangs, or a mailbox
 * that stands still. An actor stays until it is found idle, so a busy one pays for this once, not for each message.
 */
export class Watchdog<Actor extends Watched> {
  readonly #actors = new Set<Actor>();
  #timer: Cancellable | undefined;
  #due = Infinity;
  #lastRound = -Infinity;

  constructor(private readonly clock: Clock) {}

  watch(actor: Actor): void {
    actor.watched = true;
    this.#actors.add(actor);
  }

  forget(actor: Actor): void {
    actor.watched = false;
    this.#actors.delete(actor);
  }

  /** Sees to it that there is a round at `time`, or soon after. */
  wakeAt(time: number): void {
    if (!(time < this.#due)) return;
    const delay = Math.max(time, this.#lastRound + LEAST_GAP) - this.clock.now();
    this.#timer?.cancel();
    this.#due = time;
    this.#timer = runWith(ROOT_CONTEXT, () =>
      this.clock.setTimeout(this.#round, Math.max(0, delay), { background: true }),
    );
  }

  busyActors(): Actor[] {
    for (const actor of this.#actors) if (!actor.busy) this.forget(actor);
    return [...this.#actors];
  }

  stop(): void {
    this.#timer?.cancel();
    this.#due = -Infinity;
    for (const actor of this.#actors) this.forget(actor);
  }

  readonly #round = (): void => {
    const now = (this.#lastRound = this.clock.now());
    this.#due = Infinity;
    this.wakeAt(this.busyActors().reduce((next, actor) => Math.min(next, actor.patrol(now)), Infinity));
  };
}
