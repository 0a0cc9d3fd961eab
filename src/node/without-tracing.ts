import { ROOT_CONTEXT } from '@opentelemetry/api';
import { suppressTracing } from '@opentelemetry/core';
import { runWith } from '../telemetry/context/active.js';

/** Runs our own work outside every flow, where no instrumentation gives it a span. */
export function withoutTracing<Result>(work: () => Result): Result {
  return runWith(suppressTracing(ROOT_CONTEXT), work);
}
