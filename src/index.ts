export { explain, instrument, loggerFor, metricsFor, uninstrument } from './facade.js';
export { traceToken } from './telemetry/context/active.js';
export { mdc, type Mdc } from './telemetry/context/mdc.js';
export { subscribe, type MetricsSnapshot, type SubscribeOptions } from './telemetry/instrument/subscribe.js';
export { pinoMixin } from './telemetry/logging/mixin.js';
export { winstonFormat } from './telemetry/logging/winston-format.js';
export type { HistogramChange, MetricChange, ValueChange } from './telemetry/metrics/readers/changes.js';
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
} from './telemetry/metrics/custom/custom.js';
export type { Labels } from './telemetry/metrics/family.js';
export { registerWithPromClient } from './telemetry/metrics/readers/prom-client.js';
export { metricProducer } from './telemetry/metrics/readers/producer.js';
export type { SettingDecision } from './settings/selection/actor-plan.js';
export { SettingsError, type SettingsProblem } from './settings/error.js';
export type { Explanation } from './settings/selection/explanation.js';
export { loadSettings } from './settings/load.js';
export type { ActorTelemetry, InstrumentOptions, Settings, SettingsOptions } from './settings/schema/schema.js';
export {
  currentSpan,
  span,
  tagMetric,
  withNewTrace,
  type NewTraceOptions,
  type SpanOptions,
} from './telemetry/tracing/span.js';
export { keepTrace } from './telemetry/tracing/tail/keep-trace.js';
export { stopwatch, type Stopwatch, type StopwatchReading } from './telemetry/tracing/stopwatch.js';
export { traced, type TracedOptions } from './telemetry/tracing/traced.js';
