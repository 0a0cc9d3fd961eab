import type { Counter, Rate, Recorder, Tags, Timer } from './custom.js';
import type { Handle } from './handle.js';

/**
 * The metric that is returned for a new tag set once the cap is reached. It records into a handle that all such tag
 * sets share, so `destroy` only takes back what it has added to a counter and leaves that handle alive.
 */
export class OverflowTags implements Counter, Rate, Recorder, Timer {
  #contribution = 0;

  constructor(private shared: Handle | undefined) {}

  increment(by = 1): void {
    this.shared?.increment(by);
    if (Number.isFinite(by)) this.#contribution += by;
  }

  decrement(by = 1): void {
    this.shared?.decrement(by);
    if (Number.isFinite(by)) this.#contribution -= by;
  }

  mark(count = 1): void {
    this.shared?.mark(count);
  }

  record(value: number): void {
    this.shared?.record(value);
  }

  time<Result>(fn: () => Result): Result {
    return this.shared === undefined ? fn() : this.shared.time(fn);
  }

  withTags(tags: Tags): this {
    return (this.shared?.withTags(tags) ?? this) as this;
  }

  destroy(): void {
    if (this.#contribution !== 0) this.shared?.decrement(this.#contribution);
    this.shared = undefined;
  }
}
