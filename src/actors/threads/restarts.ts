/**
 * Restarts the actors of a thread that has been replaced. They are made in the order of their spawns, and get messages only
 * when all are there. A ref that reached the worker before its actor would lead through the main thread, and a sender who had
 * both that and the direct one could overtake itself.
 */
import type { Cancellable } from '../../probe/clock.js';
import { microtask } from '../../probe/real-timers.js';
import type { Kernel } from '../runtime/extension.js';

/** An actor whose back-off is longer than this many milliseconds does not hold up the others. */
const LONGEST_SHARED_PAUSE = 1000;

interface Restart {
  /** Never rejects. */
  launch(): Promise<void>;
  open(): void;
}

interface Group {
  readonly restarts: Set<Restart>;
  pause: number;
  timer?: Cancellable;
}

export class Restarts {
  #forming: Group | undefined;

  constructor(private readonly system: Kernel) {}

  /** Those that are added in one go are made together. Returns a function that calls this one off. */
  add(pause: number, restart: Restart): () => void {
    const group = pause > LONGEST_SHARED_PAUSE ? this.#newGroup() : (this.#forming ??= this.#newGroup());
    group.restarts.add(restart);
    group.pause = Math.max(group.pause, pause);
    return () => void (group.restarts.delete(restart) && group.restarts.size === 0 && group.timer?.cancel());
  }

  #newGroup(): Group {
    const group: Group = { restarts: new Set(), pause: 0 };
    const run = async (): Promise<void> => {
      for (const restart of group.restarts) await restart.launch();
      for (const restart of group.restarts) restart.open();
    };
    microtask(() => {
      this.#forming = undefined;
      if (group.restarts.size > 0) group.timer = this.system.setTimeout(() => void run(), group.pause);
    });
    return group;
  }
}
