import { performance } from 'node:perf_hooks';

/** The time is read once in this many operations. */
const STRIDE = 256;

/** Times a steady stream of operations, after a run-up. */
export class Meter {
  /** Operations so far, also those before and after the measured window. */
  count = 0;
  running = true;
  nanosecondsEach = NaN;
  #phaseBegan = performance.now();
  #countBefore: number | undefined;

  /** The window lasts `ms`. The run-up lasts a quarter of that, and at least `leastRunUp` operations. */
  constructor(
    private readonly ms: number,
    private readonly leastRunUp = 0,
  ) {}

  get warm(): boolean {
    return this.#countBefore !== undefined;
  }

  /** Counts one operation, and returns whether more are wanted. */
  tick(): boolean {
    if (++this.count % STRIDE === 0 && this.running) this.#look();
    return this.running;
  }

  /** For work that comes in batches, whose cost is uneven within one. */
  batchDone(size: number): void {
    this.count += size;
    this.#look();
  }

  #look(): void {
    const now = performance.now();
    if (now - this.#phaseBegan < (this.warm ? this.ms : this.ms / 4) || this.count < this.leastRunUp) return;
    if (this.#countBefore === undefined) {
      this.#countBefore = this.count;
      this.#phaseBegan = now;
    } else {
      this.nanosecondsEach = ((now - this.#phaseBegan) * 1e6) / (this.count - this.#countBefore);
      this.running = false;
    }
  }
}
