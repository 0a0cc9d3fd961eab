import type { Counter, Gauge, Metrics, Rate, Recorder, Timer } from '../telemetry/metrics/custom/custom.js';

const NO_METRIC: Counter & Gauge & Rate & Recorder & Timer = {
  withTags: () => NO_METRIC,
  destroy() {},
  increment() {},
  decrement() {},
  set() {},
  mark() {},
  record() {},
  time: (fn) => fn(),
};

export const NO_METRICS: Metrics = {
  createCounter: () => NO_METRIC,
  createGaugeDouble: () => NO_METRIC,
  createGaugeLong: () => NO_METRIC,
  createProvidingGauge: () => NO_METRIC,
  createRate: () => NO_METRIC,
  createRecorder: () => NO_METRIC,
  createTimer: () => NO_METRIC,
};
