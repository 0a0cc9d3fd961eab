import type { Cancellable } from '../../../probe/clock.js';
import { clearInterval, setInterval } from '../../../probe/real-timers.js';
import type { Cell } from '../cells/cell.js';
import { checkKeys, checkNumber } from '../checks.js';
import type { Kernel } from '../kernel.js';
import { whenIdle } from './idle.js';
import { isPlainObject } from '../messages/plain-object.js';

const POLL_INTERVAL = 5;

/** How actors are stopped. */
export interface StopOptions {
  /**
   * For up to this many milliseconds the actors go on, until none has a message left. They take new messages meanwhile.
   * Default 0, or `Infinity`.
   */
  drain?: number | undefined;
}

/** The time that a stop gives its actors to become idle. It may be spent in several waits. */
export class Drain {
  constructor(
    private readonly system: Kernel,
    /** Milliseconds. */
    public timeLeft: number,
  ) {}

  static of(system: Kernel, caller: string, options: StopOptions | undefined): Drain {
    // Both methods are passed as callbacks, and then get a signal's name, an index or an event.
    const given = isPlainObject(options) ? options! : {};
    checkKeys(caller, given, ['drain']);
    checkNumber(`The drain of ${caller}`, given.drain, { least: 0, infinite: true });
    return new Drain(system, given.drain ?? 0);
  }

  /** Calls `then` as soon as the roots are idle or the time is up, and at once if there is no time. */
  untilIdle(roots: () => Iterable<Cell>, then?: () => void): Promise<void> {
    return this.#spend((end) => whenIdle(roots, end), then);
  }

  /** Waits for something that no actor signals, and that therefore has to be polled. */
  async until(done: () => boolean): Promise<void> {
    if (done()) return;
    await this.#spend((end) => {
      const timer = setInterval(() => done() && end(), POLL_INTERVAL);
      return { cancel: () => clearInterval(timer) };
    });
  }

  #spend(wait: (end: () => void) => Cancellable, then?: () => void): Promise<void> {
    if (this.timeLeft <= 0) return Promise.resolve(then?.());
    const { system } = this;
    const began = system.clock.now();
    return new Promise((resolve) => {
      const waits: Cancellable[] = [];
      const end = (timeLeft = this.timeLeft - (system.clock.now() - began)): void => {
        for (const other of waits) other.cancel();
        this.timeLeft = timeLeft;
        resolve(then?.());
      };
      if (this.timeLeft !== Infinity) waits.push(system.setTimeout(() => end(0), this.timeLeft));
      waits.push(wait(end));
    });
  }
}
