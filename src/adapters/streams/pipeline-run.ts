import { errorType } from '../../diagnostics/outcome.js';
import { processSettings } from '../../settings/process-settings.js';
import { patternFor } from '../../settings/patterns/pattern.js';
import { watchOf } from '../../settings/patterns/watch.js';
import { current } from '../../telemetry/context/active.js';
import type { FlowContext } from '../../telemetry/context/flow-context.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { Contributor, TaggedSeries } from '../../telemetry/metrics/custom/tagged.js';
import type { Definition, Labels } from '../../telemetry/metrics/family.js';
import { labelValue } from '../../telemetry/metrics/label.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { ambientRules } from '../../telemetry/tracing/ambient.js';

export const FEATURES = ['flows', 'demand', 'latency', 'connections', 'boundaries', 'traceable'] as const;
export type Features = Record<(typeof FEATURES)[number], boolean>;

const runningCounts = new WeakMap<TaggedSeries, Contributor & { value: number }>();

/** One run of a pipeline: what is recorded for it, and what must be undone at its end. */
export class PipelineRun {
  readonly features: Features;
  readonly rules = ambientRules();
  readonly clock = this.rules.clock;
  /** The context of the pipeline's caller. An element starts in this context, unless it brings its own. */
  readonly context: FlowContext = current().forReceiver;
  ended = false;

  readonly #measured: boolean;
  readonly #names = new Map<string, number>();
  readonly #endCallbacks: ((failed: boolean, error: unknown) => void)[] = [];
  readonly #firstOperatorByError = new Map<unknown, string>();

  constructor(
    readonly name: string,
    options: { [Feature in keyof Features]?: boolean | undefined },
  ) {
    const { streams, metrics, tracing } = processSettings();
    watchOf(streams)?.see(name);
    const entries = [
      ...Object.entries(streams).flatMap(([pattern, entry]) => (patternFor(pattern, 'name')(name) ? [entry] : [])),
      options,
    ];
    const on = (feature: keyof Features): boolean =>
      entries.findLast((entry) => entry[feature] !== undefined)?.[feature] === true;
    this.features = Object.fromEntries(FEATURES.map((feature) => [feature, on(feature)])) as Features;
    this.features.traceable &&= tracing.enabled;
    this.#measured = metrics.enabled && registry.process.enabled;
    this.countWhileRunning(BUILT_IN.streamsRunning);
  }

  /** Returns this stream's series of a metric, or undefined if the series is not `wanted` or metrics are off. */
  series(definition: Definition, labels: Labels = {}, wanted = true): TaggedSeries | undefined {
    return wanted && this.#measured
      ? registry.process.tagged.series(definition, undefined, { stream: labelValue(this.name), ...labels })
      : undefined;
  }

  /** Adds 1 to a gauge until the run ends. */
  countWhileRunning(definition: Definition): void {
    const series = this.series(definition);
    if (series === undefined) return;
    const running = runningCounts.get(series) ?? { value: 0, read: (): number => running.value };
    runningCounts.set(series, running);
    series.contributors.add(running);
    running.value++;
    this.atEnd(() => running.value--);
  }

  /** Numbers repeated names: the second operator called `name` becomes `name-2`. */
  uniqueName(name: string): string {
    const count = (this.#names.get(name) ?? 0) + 1;
    this.#names.set(name, count);
    return labelValue(count === 1 ? name : `${name}-${count}`);
  }

  atEnd(callback: (failed: boolean, error: unknown) => void): void {
    this.#endCallbacks.push(callback);
  }

  /** Remembers the first operator that reports an error. That is the cause, as the error soon spreads to the rest. */
  noteFailure(operator: string, error: unknown): void {
    if (!this.#firstOperatorByError.has(error)) this.#firstOperatorByError.set(error, operator);
  }

  /** `aborted` says that the caller's signal ended the run, in which case no operator is blamed for the failure. */
  end(failed: boolean, error: unknown, aborted: boolean): void {
    this.ended = true;
    for (const callback of this.#endCallbacks.splice(0).reverse()) callback(failed, error);
    if (!failed) return;
    const operator = aborted ? undefined : this.#firstOperatorByError.get(error);
    const operatorLabel: Labels = operator === undefined ? {} : { operator };
    this.series(BUILT_IN.streamFailures, { ...operatorLabel, error_type: labelValue(errorType(error)) })?.record(1);
  }
}
