import { ROOT_CONTEXT } from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { applicationClock, realClock, unfakedClock, type Cancellable, type Clock } from '../../probe/clock.js';
import { wallTime } from '../../probe/real-time.js';
import { duration, listOf, namePattern } from '../../settings/schema/values.js';
import { Filter } from '../../settings/patterns/filter.js';
import { watchOf } from '../../settings/patterns/watch.js';
import { Changes, type MetricChange } from '../metrics/readers/changes.js';
import { registry } from '../metrics/registry.js';
import { runWith } from '../context/active.js';

/** The options of `subscribe()`. */
export interface SubscribeOptions {
  /** Milliseconds, or text such as `10s`, which is the default. */
  interval?: number | string | undefined;
  /** Patterns for the metrics' Prometheus names. By default all. */
  includes?: string | readonly string[] | undefined;
  excludes?: string | readonly string[] | undefined;
  /** Drives the ticks. */
  clock?: Clock | undefined;
}

/** What happened in one tick. Frozen throughout. */
export interface MetricsSnapshot {
  readonly from: Date;
  readonly to: Date;
  /** Every gauge, and the counters and histograms that have moved. */
  readonly metrics: readonly MetricChange[];
}

/** Hands each tick's changes to a listener. */
export class Ticker implements Cancellable {
  readonly #clock: Clock;
  readonly #interval: number;
  readonly #changes: Changes;
  #from: number;
  #due: number;
  #timer: Cancellable | undefined;

  constructor(
    options: SubscribeOptions,
    withUnchanged: boolean,
    private readonly listener: (snapshot: MetricsSnapshot) => unknown,
  ) {
    const { interval = '10s', includes = '**', excludes = [], clock = realClock, ...rest } = options;
    const [unknown] = Object.keys(rest);
    if (unknown !== undefined) throw new TypeError(`subscribe() has no option "${unknown}".`);
    // A list from the settings has been checked, and has to stay the object under which its patterns are watched.
    const checked = (list: string | readonly string[]): readonly string[] =>
      watchOf(Object(list) as object) === undefined ? listOf(namePattern).parse(list) : (list as string[]);
    const filter = new Filter({ includes: checked(includes), excludes: checked(excludes) }, 'name');
    this.#clock = applicationClock(clock);
    this.#from = this.#date();
    this.#interval = duration(10).parse(interval);
    this.#changes = new Changes((name) => filter.accepts(name), withUnchanged);
    this.#changes.since(registry.collect('all'));
    this.#due = this.#clock.now();
    this.#arm();
  }

  /** Reports what has changed since the last tick. */
  tick(): void {
    const report = (error: unknown): void => fault('metrics', 'a subscriber failed', error);
    try {
      const metrics = this.#changes.since(registry.collect('all'));
      const from = new Date(this.#from);
      this.#from = this.#date();
      const result = this.listener(Object.freeze({ from, to: new Date(this.#from), metrics }));
      if (result instanceof Promise) result.catch(report);
    } catch (error) {
      report(error);
    }
  }

  cancel(): void {
    this.#timer?.cancel();
  }

  /** Ticks on real timers have real dates, also while a test has faked `Date`. */
  #date(): number {
    return this.#clock === unfakedClock ? wallTime() : Date.now();
  }

  /** Ticks do not drift, and missed ones become one. */
  #arm(): void {
    const now = this.#clock.now();
    this.#due += this.#interval * (1 + Math.max(0, Math.floor((now - this.#due) / this.#interval)));
    const fire = (): void => {
      this.#arm();
      this.tick();
    };
    this.#timer = runWith(ROOT_CONTEXT, () => this.#clock.setTimeout(fire, this.#due - now, { background: true }));
  }
}

/** Calls `listener` at each interval with what has changed. It does not keep the process alive. */
export function subscribe(options: SubscribeOptions, listener: (snapshot: MetricsSnapshot) => unknown): Cancellable {
  if (typeof options !== 'object' || options === null || typeof listener !== 'function') {
    throw new TypeError('subscribe() takes options and a listener.');
  }
  const ticker = new Ticker(options, false, listener);
  return { cancel: () => ticker.cancel() };
}
