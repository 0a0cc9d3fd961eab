export type { KeyFormatter } from '../settings/schema/process-schema.js';
export type { TelemetryOptions } from '../settings/schema/schema.js';
export {
  adaptiveSampler,
  alwaysSampler,
  neverSampler,
  probabilisticSampler,
  rateLimitingSampler,
  type BudgetSamplerOptions,
  type SamplerOptions,
} from './sampling/samplers.js';
export { startTelemetry, type Telemetry } from './telemetry.js';
export { joinMainThread } from './threads/application-workers.js';
