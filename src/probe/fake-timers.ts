/**
 * Recognises the fake timers of Vitest, Jest and Sinon. All three are `@sinonjs/fake-timers`, which gives each of its
 * fakes a `clock` property, and keeps on that clock what the fake has replaced.
 */

/** The parts of the library's clock that we use. */
export interface FakeClock {
  /** Fake milliseconds since 1970. A test can set them back. */
  readonly now: number;
  /** Its `now()` moves only when the test advances the timers. */
  readonly performance?: { readonly now: () => number };
  /** It is there only if the fakes are on Node's own global object. Jest puts them on that of a sandbox. */
  readonly timersModuleMethods?: unknown;
  /** Runs what was given to the fake `process.nextTick()` and `queueMicrotask()`. */
  runMicrotasks(): void;
  readonly [replaced: `_${string}`]: unknown;
}

/** Undefined if `global` is not a fake. */
export function fakeClockOf(global: object): FakeClock | undefined {
  return (global as { clock?: FakeClock }).clock;
}

/** What `global` has replaced under that name, or `global` itself if it is not a fake. */
export function original<Global extends object>(global: Global, name: string): Global {
  return (fakeClockOf(global)?.[`_${name}`] as Global | undefined) ?? global;
}

export function timersAreFaked(): boolean {
  return fakeClockOf(setTimeout) !== undefined;
}
