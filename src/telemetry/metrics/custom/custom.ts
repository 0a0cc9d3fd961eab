/** The public interfaces of custom metrics. */

/** A tag whose value is empty or undefined is left out. */
export type Tags = Readonly<Record<string, string | number | boolean | undefined>>;

/** The options that every kind of custom metric takes. */
export interface MetricOptions {
  tags?: Tags | undefined;
  /** A unit such as `bytes` or `ms`. It is appended to the metric's name. */
  unit?: string | undefined;
  description?: string | undefined;
}

/** The options of `createGauge()`. */
export interface GaugeOptions extends MetricOptions {
  /** How the values of the actors in a group are combined into one series. By default they are summed. */
  aggregate?: 'sum' | 'max' | 'min' | 'mean' | undefined;
}

/** The options of `createRecorder()`. */
export interface RecorderOptions extends MetricOptions {
  /** Ascending upper bounds. By default 1, 2, 5, 10 and so on up to 10^9. */
  buckets?: readonly number[] | undefined;
}

/** What every custom metric has. */
export interface Metric {
  /** The same metric with further tags. The same tags give the same object. */
  withTags<Given extends { readonly [Key in keyof Given]: Tags[string] }>(tags: Given): this;
  /** Ends this metric and the metrics that `withTags` made from it. From then on they record nothing. */
  destroy(): void;
}

/** A level that goes up and down. For a total that only grows, use a `Rate`. */
export interface Counter extends Metric {
  increment(by?: number): void;
  decrement(by?: number): void;
}

/** A value that is set, and stays until it is set again. */
export interface Gauge extends Metric {
  set(value: number | bigint): void;
}

/** Counts occurrences, from which the back end works out a rate. */
export interface Rate extends Metric {
  mark(count?: number): void;
}

/** A histogram of values. */
export interface Recorder extends Metric {
  record(value: number): void;
}

/** A histogram of durations. */
export interface Timer extends Metric {
  /** Records how long `fn` takes, even if it fails. If `fn` returns a promise, the time runs until that settles. */
  time<Result>(fn: () => Result): Result;
}

/** Creates metrics for one system or one actor. A mistake is reported, and gives a metric that does nothing. */
export interface Metrics {
  createCounter(name: string, options?: MetricOptions): Counter;
  createGaugeDouble(name: string, options?: GaugeOptions): Gauge;
  /** Drops the fraction of each value. */
  createGaugeLong(name: string, options?: GaugeOptions): Gauge;
  /** `provider` is called at each collection. */
  createProvidingGauge(name: string, provider: () => number | bigint, options?: GaugeOptions): Metric;
  createRate(name: string, options?: MetricOptions): Rate;
  createRecorder(name: string, options?: RecorderOptions): Recorder;
  createTimer(name: string, options?: MetricOptions): Timer;
}
