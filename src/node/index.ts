export type { KeyFormatter } from '../settings/process-schema.js';
export type { TelemetryOptions } from '../settings/schema.js';
export {
  adaptiveSampler,
  alwaysSampler,
  neverSampler,
  probabilisticSampler,
  rateLimitingSampler,
  type BudgetSamplerOptions,
  type SamplerOptions,
} from './samplers.js';
export { startTelemetry, type Telemetry } from './telemetry.js';
