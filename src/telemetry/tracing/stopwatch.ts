import { fault } from '../../diagnostics/faults.js';
import { current, ensureContextManager, runWith } from '../context/active.js';
import type { FlowContext, FlowStopwatch } from '../context/flow-context.js';
import { keeping, toActivate } from '../context/loan.js';
import { BUILT_IN } from '../metrics/built-in.js';
import { registry } from '../metrics/registry.js';
import { ambientRules } from './ambient.js';

const MAX_STOPWATCHES = 32;

/** The times of a stopwatch, in milliseconds. */
export interface StopwatchReading {
  readonly total: number;
  /** The part of `total` in which at least one handler of the flow was running. */
  readonly active: number;
}

/** Times a stretch of a flow, across any number of actors. */
export interface Stopwatch {
  /** Starts the stopwatch `name` for everything that follows from `fn`. */
  start<Result>(name: string, fn: () => Result): Result;
  /** Stops the stopwatch `name` and records its times. Returns undefined if it is not running in this flow. */
  stop(name: string): StopwatchReading | undefined;
}

class RunningStopwatch implements FlowStopwatch {
  stopped = false;
  readonly #clock = ambientRules().clock;
  readonly #began = this.#clock.now();
  #handlers = 0;
  #activeSince = 0;
  #active = 0;

  enter(): void {
    if (this.#handlers++ === 0) this.#activeSince = this.#clock.now();
  }

  leave(): void {
    if (--this.#handlers === 0) this.#active += this.#clock.now() - this.#activeSince;
  }

  stop(): StopwatchReading {
    const now = this.#clock.now();
    this.stopped = true;
    return { total: now - this.#began, active: this.#active + (this.#handlers > 0 ? now - this.#activeSince : 0) };
  }
}

function withStopwatch(outer: FlowContext, name: string, running: RunningStopwatch): FlowContext {
  const others = [...(outer.stopwatches ?? [])].filter(
    ([key, other]) => key !== name && !(other as RunningStopwatch).stopped,
  );
  if (others.length === MAX_STOPWATCHES) {
    others.shift();
    fault('tracing', `a flow has at most ${MAX_STOPWATCHES} running stopwatches, so the oldest is dropped`);
  }
  const inner = outer.copy();
  inner.stopwatches = new Map([...others, [name, running]]);
  inner.loan = keeping(outer.loan, (afterwards) => withStopwatch(afterwards, name, running));
  return inner;
}

/** Records `stopwatch_duration_seconds` and `stopwatch_active_duration_seconds`, whether a flow is sampled or not. */
export const stopwatch: Stopwatch = {
  start(name, fn) {
    if (typeof fn !== 'function')
      throw new TypeError('stopwatch.start() takes a name, and a function that begins the work.');
    ensureContextManager();
    const running = new RunningStopwatch();
    const inner = withStopwatch(current(), name, running);
    running.enter();
    try {
      return runWith(toActivate(inner), fn);
    } finally {
      running.leave();
    }
  },

  stop(name) {
    const running = current().stopwatches?.get(name) as RunningStopwatch | undefined;
    if (running === undefined || running.stopped) return undefined;
    const reading = running.stop();
    registry.process.record(BUILT_IN.stopwatchTotal, reading.total / 1000, { stopwatch: String(name) });
    registry.process.record(BUILT_IN.stopwatchActive, reading.active / 1000, { stopwatch: String(name) });
    return reading;
  },
};
