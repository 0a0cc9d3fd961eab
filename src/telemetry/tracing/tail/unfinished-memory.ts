/**
 * Counts the memory of the recorded spans that have not ended. Nothing tells when a span that nobody ends is collected,
 * and such spans would fill the count for good. So it forgets a span when two periods have begun since its start.
 */
export class UnfinishedMemory {
  period = 0;
  #periodBegan = -Infinity;
  #ofThisPeriod = 0;
  #ofLastPeriod = 0;

  constructor(
    private readonly limit: number,
    private readonly periodLength: number,
  ) {}

  get bytes(): number {
    return this.#ofThisPeriod + this.#ofLastPeriod;
  }

  hasRoom(now: number): boolean {
    if (now - this.#periodBegan > this.periodLength) {
      this.period++;
      this.#periodBegan = now;
      this.#ofLastPeriod = this.#ofThisPeriod;
      this.#ofThisPeriod = 0;
    }
    return this.bytes < this.limit;
  }

  forgets(period: number): boolean {
    return period < this.period - 1;
  }

  /** `period` is that in which the span began. */
  change(period: number, bytes: number): void {
    if (period === this.period) this.#ofThisPeriod += bytes;
    else if (period === this.period - 1) this.#ofLastPeriod += bytes;
  }
}
