import type { Clock } from '../../probe/clock.js';
import { LoopTimer } from '../../probe/loop-timer.js';

/** Housekeeping that is done some time after it is asked for. Its timer holds neither the process nor a request's context. */
export class Chore {
  readonly #timer: LoopTimer;

  constructor(
    clock: Clock,
    private readonly delay: number,
    work: () => void,
  ) {
    this.#timer = new LoopTimer(clock, work, { background: true });
  }

  /** Does nothing if the chore is due already. */
  schedule(): void {
    if (!this.#timer.pending || this.#timer.stranded) this.#timer.set(this.delay);
  }

  cancel(): void {
    this.#timer.cancel();
  }
}
