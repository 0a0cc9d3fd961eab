/** Hot path. A token bucket that holds one second's worth, or one token if that is more. Times are milliseconds. */
export class RateLimit {
  #tokens: number;
  #filledAt = NaN;

  constructor(private readonly perSecond: number) {
    this.#tokens = this.#capacity;
  }

  get #capacity(): number {
    return this.perSecond > 0 ? Math.max(1, this.perSecond) : 0;
  }

  hasToken(now: number): boolean {
    if (now > this.#filledAt) {
      this.#tokens = Math.min(this.#capacity, this.#tokens + ((now - this.#filledAt) * this.perSecond) / 1000);
    }
    this.#filledAt = now;
    // Many small additions can fall a rounding error short of a whole token.
    return this.#tokens >= 1 - 1e-9;
  }

  take(now: number): boolean {
    if (!this.hasToken(now)) return false;
    this.#tokens--;
    return true;
  }
}
