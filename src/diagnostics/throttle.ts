/** Once this many keys are known, all new keys are throttled together as one, which bounds the memory used. */
const MAX_KEYS = 1000;

/** Lets through the first few occurrences of each key in a period, and counts the rest. */
export class Throttle {
  readonly #windows = new Map<string, { endsAt: number; passed: number; held: number }>();

  constructor(
    private readonly now: () => number,
    private readonly burst: number,
    private readonly period = 10_000,
  ) {}

  /**
   * Returns undefined if this occurrence is to be held back. Otherwise returns how many were held back since the last
   * one that passed.
   */
  pass(key: string): number | undefined {
    const now = this.now();
    let window = this.#windows.get(key);
    if (window === undefined) {
      if (this.#windows.size >= MAX_KEYS && key !== '') return this.pass('');
      window = { endsAt: -Infinity, passed: 0, held: 0 };
      this.#windows.set(key, window);
    }
    if (now >= window.endsAt) {
      window.endsAt = now + this.period;
      window.passed = 0;
    }
    if (window.passed >= this.burst) {
      window.held++;
      return undefined;
    }
    const { held } = window;
    window.passed++;
    window.held = 0;
    return held;
  }
}

/** The suffix for a report, which says how many similar reports were held back before it. */
export function heldBack(held: number): string {
  return held === 0 ? '' : ` (${held} more like this were not reported)`;
}
