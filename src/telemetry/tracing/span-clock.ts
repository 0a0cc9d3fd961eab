/**
 * One fine clock for all spans. The SDK starts a span at `Date.now()`, which is cut to whole milliseconds, so short spans
 * that follow each other seem to overlap. This clock is `performance.now()` plus an offset. The offset is set anew when
 * the wall clock has moved away, as it does after a step or while the machine sleeps.
 */
import type { HrTime, TimeInput } from '@opentelemetry/api';
import { performance, wallTime } from '../../probe/real-time.js';

/** Milliseconds. It is well above the rounding of `Date.now()`, because each new offset is a jump between two spans. */
const TOLERANCE = 5;

/** The fields of the SDK's span from which it reckons its end and the times of its events. */
interface SdkSpan {
  startTime?: HrTime;
  /** Added to a time that the caller gives as a value of `performance.now()`. */
  _performanceOffset?: number;
  _performanceStartTime?: unknown;
  readonly _startTimeProvided?: unknown;
  /** Turns the time that a caller gives for an end or an event, or the lack of one, into a time on the wall clock. */
  _getTime?: (this: SdkSpan, given: unknown) => HrTime;
}

/** The wall clock's time at which `performance.now()` was 0. */
let origin = performance.timeOrigin;

function followWallClock(): void {
  // The wall clock is read on both sides, so that a pause between two readings does not look like a step.
  const before = wallTime();
  const now = performance.now();
  const after = wallTime();
  if (origin + now < before - TOLERANCE || origin + now > after + 1 + TOLERANCE) origin = after + 0.5 - now;
}

/**
 * The seconds are kept apart, because a double that holds the milliseconds since 1970 is too coarse. The result is in whole
 * microseconds: the Zipkin exporter passes a fraction on, and Jaeger then refuses the whole batch.
 */
function toHrTime(monotonic: number): HrTime {
  return later([Math.floor(origin / 1000), 0], microsecondsAt(monotonic));
}

/** Counted from the origin's whole second. */
function microsecondsAt(monotonic: number): number {
  return Math.round(((origin % 1000) + monotonic) * 1000);
}

function later([seconds, nanoseconds]: HrTime, microseconds: number): HrTime {
  const total = nanoseconds + microseconds * 1000;
  const carry = Math.floor(total / 1e9);
  return [seconds + carry, total - carry * 1e9];
}

/** Reading a clock is a good part of a span's cost, so the careful comparison is made only if a quick one fails. */
function followIfAdrift(now: number): void {
  if (isAdrift(now)) followWallClock();
}

function isAdrift(now: number): boolean {
  return Math.abs(origin + now - wallTime()) > TOLERANCE;
}

/** The time on the fine clock at which `performance.now()` read `monotonic`. */
export function hrTimeAt(monotonic: number): HrTime {
  followIfAdrift(performance.now());
  return toHrTime(monotonic);
}

export function isTime(value: unknown): value is TimeInput {
  return typeof value === 'number' || value instanceof Date || (Array.isArray(value) && value.length === 2);
}

/** A time in any of OpenTelemetry's forms, as a reading of `performance.now()`. Anything else stands for the present. */
export function monotonicOf(time: unknown): number {
  const now = performance.now();
  if (!isTime(time)) return now;
  if (typeof time === 'number' && time <= now) return time;
  followIfAdrift(now);
  const given = Array.isArray(time) ? time[0] * 1000 - origin + time[1] / 1e6 : Number(time) - origin;
  return Number.isFinite(given) ? given : now;
}

/** When a span that has just been started began, as a reading of `performance.now()`. */
export function monotonicStart(span: object): number {
  const { startTime, _startTimeProvided: given } = span as SdkSpan;
  return monotonicOf(given === true ? startTime : undefined);
}

/** The SDK would read the present from its own `performance`, which a test's fake timers may replace at any moment. */
function timeInSpan(this: SdkSpan, given: unknown): HrTime {
  if (isTime(given)) return (Object.getPrototypeOf(this) as SdkSpan)._getTime!.call(this, given);
  return later(
    this.startTime!,
    microsecondsAt(performance.now()) - microsecondsAt(this._performanceStartTime as number),
  );
}

/**
 * Moves the start of a span that has just begun onto the fine clock. Passing a `startTime` would not do: the SDK then
 * takes the end and the events from `Date.now()`. A span that was given its start, or is not the SDK's, is left alone.
 */
export function useFineClock(span: object): void {
  const { _performanceStartTime: reading, _startTimeProvided: given, _getTime: getTime } = span as SdkSpan;
  if (typeof reading !== 'number' || given !== false) return;
  let began = reading;
  // Either the wall clock has moved, or the SDK has read a fake clock.
  if (isAdrift(began)) {
    followWallClock();
    (span as SdkSpan)._performanceStartTime = began = performance.now();
  }
  if (getTime !== undefined) (span as SdkSpan)._getTime = timeInSpan;
  (span as SdkSpan).startTime = toHrTime(began);
  (span as SdkSpan)._performanceOffset = origin - performance.timeOrigin;
}
