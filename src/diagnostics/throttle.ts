/** Past this many keys, new ones share one. */
const MAX_KEYS = 1000;

/** Lets through the first few occurrences of each key in a period, and counts the rest. */
export class Throttle {
  readonly #windows = new Map<string, { endsAt: number; passed: number; held: number }>();

  constructor(
    private readonly now: () => number,
    private readonly burst: number,
    private readonly period = 10_000,
  ) {}

  /** Undefined if this occurrence is to be held back; otherwise how many were since the last that passed. */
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

/** Ends a report that `held` like it came before. */
export function heldBack(held: number): string {
  return held === 0 ? '' : ` (${held} more like this were not reported)`;
}
