import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { suppressTracing } from '@opentelemetry/core';

/** Runs our own work outside every flow, where no instrumentation gives it a span. */
export function withoutTracing<Result>(work: () => Result): Result {
  return context.with(suppressTracing(ROOT_CONTEXT), work);
}
