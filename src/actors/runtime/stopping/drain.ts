import type { Cancellable } from '../../../probe/clock.js';
import type { Cell } from '../cells/cell.js';
import { checkKeys, checkNumber } from '../checks.js';
import type { Kernel } from '../kernel.js';
import { whenIdle } from './idle.js';

export interface StopOptions {
  /**
   * For up to this many milliseconds the actors go on, until none has a message left. They take new messages meanwhile.
   * Default 0, or `Infinity`.
   */
  drain?: number | undefined;
}

/** The time that a stop gives its actors to become idle. It may be spent in several waits. */
export class Drain {
  #left: number;

  constructor(
    private readonly system: Kernel,
    caller: string,
    options: StopOptions | undefined,
  ) {
    // Both methods are passed as callbacks, and then get a signal's name, an index or an event.
    const given = isPlainObject(options) ? options : {};
    checkKeys(caller, given, ['drain']);
    checkNumber(`The drain of ${caller}`, given.drain, { least: 0, infinite: true });
    this.#left = given.drain ?? 0;
  }

  get timeLeft(): number {
    return this.#left;
  }

  /** Calls `then` as soon as the roots are idle or the time is up, and at once if there is no time. */
  wait(roots: () => Iterable<Cell>, then?: () => void): Promise<void> {
    if (this.#left <= 0) return Promise.resolve(then?.());
    const { system } = this;
    const began = system.clock.now();
    return new Promise((resolve) => {
      const waits: Cancellable[] = [];
      const end = (): void => {
        for (const wait of waits) wait.cancel();
        this.#left -= system.clock.now() - began;
        resolve(then?.());
      };
      if (this.#left !== Infinity) waits.push(system.setTimeout(end, this.#left));
      waits.push(whenIdle(roots, end));
    });
  }
}

function isPlainObject(value: unknown): value is StopOptions {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
