import { scheduleDetached } from './async-context.js';
import { applicationClock, realClock, unfakedClock, type Cancellable, type Clock } from './clock.js';
import { timersAreFaked } from './fake-timers.js';

/** How often a fake timer is checked for being stranded, in milliseconds of real time. */
const CHECK_INTERVAL = 50;

/**
 * The timer of a loop that we run for the application, such as the polling for reminders. It follows fake timers. But a
 * test that removes its fakes throws their timers away, and the loop would end for good. So this timer then fires at
 * once, and the loop sets it anew on real time.
 */
export class LoopTimer implements Cancellable {
  #timer: Cancellable | undefined;
  #setOn: Clock | undefined;
  #check: Cancellable | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly callback: () => void,
    private readonly options: { background?: boolean } = {},
  ) {}

  get pending(): boolean {
    return this.#setOn !== undefined;
  }

  /** Whether fake timers have been installed or removed since it was set. */
  get stranded(): boolean {
    return this.pending && this.#setOn !== applicationClock(this.clock);
  }

  /** Replaces the time that was set before. The timer does not keep the caller's async context. */
  set(ms: number): void {
    this.cancel();
    const clock = (this.#setOn = applicationClock(this.clock));
    scheduleDetached(() => {
      this.#timer = clock.setTimeout(this.#fire, ms, this.options);
      if (this.clock === realClock && timersAreFaked()) this.#checkLater();
    });
  }

  cancel(): void {
    this.#timer?.cancel();
    this.#check?.cancel();
    this.#timer = this.#check = this.#setOn = undefined;
  }

  #checkLater(): void {
    const check = (): void => (this.stranded ? this.#fire() : this.#checkLater());
    this.#check = unfakedClock.setTimeout(check, CHECK_INTERVAL, { background: true });
  }

  readonly #fire = (): void => {
    this.cancel();
    this.callback();
  };
}
