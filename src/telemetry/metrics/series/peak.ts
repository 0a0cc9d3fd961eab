/** Hot path: `note` is two comparisons unless the peak rises. */

const WINDOW = 10_000;
/** A reading covers six full windows and the current one, which is between 60 and 70 seconds. */
const WINDOWS = 7;

/** The greatest value of about the last minute. Reading it changes nothing. */
export class Peak {
  readonly #closed: { until: number; value: number }[] = [];
  #value = 0;
  #until = -Infinity;

  note(value: number, now: number): void {
    if (now >= this.#until) this.#open(now);
    if (value > this.#value) this.#value = value;
  }

  read(now: number): number {
    const windows = [...this.#closed, { until: this.#until, value: this.#value }];
    return Math.max(
      0,
      ...windows.filter(({ until }) => now < until + (WINDOWS - 1) * WINDOW).map(({ value }) => value),
    );
  }

  #open(now: number): void {
    if (this.#closed.push({ until: this.#until, value: this.#value }) === WINDOWS) this.#closed.shift();
    this.#until = now + WINDOW;
    this.#value = 0;
  }
}
