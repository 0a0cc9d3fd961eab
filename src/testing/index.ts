export { ManualClock } from './manual-clock.js';
export type { RecordedSpan } from './recorded-span.js';
export { TestProbe } from './test-probe.js';
export { startTestTelemetry, type TestTelemetry, type TestTelemetryOptions } from './test-telemetry.js';
export { reminderStoreContract, type ContractTest } from './store-contract.js';
