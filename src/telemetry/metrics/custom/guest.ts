import type { Counter, Rate, Recorder, Tags, Timer } from './custom.js';
import type { Handle } from './handle.js';

/** Stands for a tag set that there is no room to remember. It counts in a shared handle, which it cannot end. */
export class Guest implements Counter, Rate, Recorder, Timer {
  #share = 0;

  constructor(private host: Handle | undefined) {}

  increment(by = 1): void {
    this.host?.increment(by);
    if (Number.isFinite(by)) this.#share += by;
  }

  decrement(by = 1): void {
    this.host?.decrement(by);
    if (Number.isFinite(by)) this.#share -= by;
  }

  mark(count = 1): void {
    this.host?.mark(count);
  }

  record(value: number): void {
    this.host?.record(value);
  }

  time<Result>(fn: () => Result): Result {
    return this.host === undefined ? fn() : this.host.time(fn);
  }

  withTags(tags: Tags): this {
    return (this.host?.withTags(tags) ?? this) as this;
  }

  destroy(): void {
    if (this.#share !== 0) this.host?.decrement(this.#share);
    this.host = undefined;
  }
}
