import { scheduleDetached } from '../../probe/async-context.js';
import type { Cancellable, Clock } from '../../probe/clock.js';

/** Housekeeping that is done some time after it is asked for. Its timer holds neither the process nor a request's context. */
export class Chore {
  #timer: Cancellable | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly delay: number,
    private readonly work: () => void,
  ) {}

  /** Does nothing if the chore is due already. */
  schedule(): void {
    this.#timer ??= scheduleDetached(this.#newTimer);
  }

  cancel(): void {
    this.#timer?.cancel();
    this.#timer = undefined;
  }

  readonly #newTimer = (): Cancellable => this.clock.setTimeout(this.#fire, this.delay, { background: true });

  readonly #fire = (): void => {
    this.#timer = undefined;
    this.work();
  };
}
