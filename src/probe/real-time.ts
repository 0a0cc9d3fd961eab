/**
 * Hot path: `performance.now()` runs for each message.
 *
 * Readings of real time, also while a test has installed fake timers. A fake clock starts at 0, stands still, and is
 * gone again after the test, so a duration or a span that began on one clock and ended on the other would be nonsense.
 */
import { performance as nodePerformance, type EventLoopUtilization } from 'node:perf_hooks';
import { fakeClockOf, original } from './fake-timers.js';

type Now = (this: unknown) => number;

/** Sinon hides Node's method behind an own property of the object, so the prototype still has it. Bun's has none. */
const nativeNow: Now =
  (Object.getPrototypeOf(nodePerformance) as { now?: Now }).now ?? (nodePerformance as { now: Now }).now;

/** A replacement that is not from fake timers is used, because whoever has put it there means to steer this clock. */
function replacedNow(): number {
  const isFake = nodePerformance.now === fakeClockOf(globalThis.performance)?.performance?.now;
  return isFake ? nativeNow.call(nodePerformance) : nodePerformance.now();
}

/** Stands in for the `performance` of `node:perf_hooks`. */
export const performance = {
  now: (): number => (nodePerformance.now === nativeNow ? nodePerformance.now() : replacedNow()),
  timeOrigin: nodePerformance.timeOrigin,
  eventLoopUtilization: (later?: EventLoopUtilization, earlier?: EventLoopUtilization): EventLoopUtilization =>
    nodePerformance.eventLoopUtilization(later, earlier),
};

/** Stands in for `Date.now()`. */
export function wallTime(): number {
  return original(Date, 'Date').now();
}
