import type { Queue } from './library.js';

/** Milliseconds. Redis is asked at most this often. It is under a second, so that each second's reading asks anew. */
const LEAST_GAP = 500;
/** Milliseconds after which a count is too old to show. */
const MAX_AGE = 3000;

/** The number of jobs that are ready to run. It has no timer: each reading gives the last count, and asks for the next. */
export class Depth {
  #last = { count: 0, askedAt: -Infinity };
  #askedAt = -Infinity;
  #asking = false;
  #failing = false;

  constructor(
    readonly queue: Queue,
    private readonly warn: (text: string, error: unknown) => void,
  ) {}

  read(): number | undefined {
    const now = Date.now();
    if (!this.#asking && Math.abs(now - this.#askedAt) >= LEAST_GAP) void this.#ask(now);
    return Math.abs(now - this.#last.askedAt) <= MAX_AGE ? this.#last.count : undefined;
  }

  async #ask(now: number): Promise<void> {
    const { queue } = this;
    this.#asking = true;
    this.#askedAt = now;
    try {
      // A command that waited for Redis to come back would make the application's `queue.close()` wait too.
      const { status = 'ready' } = (await (queue.getBackend?.() ?? queue).client) ?? {};
      if (status !== 'ready' || queue.closing !== undefined) return;
      this.#last = { count: await queue.getJobCountByTypes('waiting', 'prioritized'), askedAt: now };
      this.#failing = false;
    } catch (error) {
      if (!this.#failing && queue.closing === undefined)
        this.warn(
          `the jobs of the queue ${queue.name} cannot be counted, so its depth is left out. Check its connection`,
          error,
        );
      this.#failing = true;
    } finally {
      this.#asking = false;
    }
  }
}
