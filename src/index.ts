export { traceToken } from './context/active.js';
export { mdc, type Mdc } from './context/mdc.js';
export { explain } from './instrument/explain.js';
export { instrument, uninstrument } from './instrument/instrument.js';
export { loggerFor } from './instrument/logger-for.js';
export { metricsFor } from './instrument/metrics-for.js';
export { subscribe, type MetricsSnapshot, type SubscribeOptions } from './instrument/subscribe.js';
export { pinoMixin } from './logging/mixin.js';
export type { HistogramChange, MetricChange, ValueChange } from './metrics/changes.js';
export type {
  Counter,
  Gauge,
  GaugeOptions,
  Metric,
  MetricOptions,
  Metrics,
  Rate,
  Recorder,
  RecorderOptions,
  Tags,
  Timer,
} from './metrics/custom.js';
export type { Labels } from './metrics/family.js';
export { metricProducer } from './metrics/producer.js';
export type { SettingDecision } from './settings/actor-plan.js';
export { SettingsError, type SettingsProblem } from './settings/error.js';
export type { Explanation } from './settings/explanation.js';
export { loadSettings } from './settings/load.js';
export type { ActorTelemetry, InstrumentOptions, Settings, SettingsOptions } from './settings/schema.js';
export { currentSpan, span, tagMetric, withNewTrace, type NewTraceOptions, type SpanOptions } from './tracing/span.js';
export { stopwatch, type Stopwatch, type StopwatchReading } from './tracing/stopwatch.js';
export { traced, type TracedOptions } from './tracing/traced.js';
