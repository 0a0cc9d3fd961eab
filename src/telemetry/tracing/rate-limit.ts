/** Hot path. A token bucket that holds one second's tokens, and at least `minCapacity`. Times are milliseconds. */
export class RateLimit {
  readonly capacity: number;
  #tokens: number;
  #filledAt = NaN;

  constructor(
    private readonly perSecond: number,
    minCapacity = 1,
  ) {
    this.capacity = this.#tokens = perSecond > 0 ? Math.max(minCapacity, perSecond) : 0;
  }

  /** Whether there is a token besides the `reserve`. */
  hasToken(now: number, reserve = 0): boolean {
    if (now > this.#filledAt) {
      this.#tokens = Math.min(this.capacity, this.#tokens + ((now - this.#filledAt) * this.perSecond) / 1000);
    }
    // `now` may be slightly out of date. Moving `#filledAt` back to it would add the same tokens twice.
    if (!(now < this.#filledAt)) this.#filledAt = now;
    // Many small additions can fall a rounding error short of a whole token.
    return this.#tokens >= reserve + 1 - 1e-9;
  }

  take(now: number, reserve = 0): boolean {
    if (!this.hasToken(now, reserve)) return false;
    this.#tokens--;
    return true;
  }
}
