import type { SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { fault } from '../../diagnostics/faults.js';
import { withoutTracing } from '../without-tracing.js';

function report(error: unknown): void {
  fault('tracing', 'one of span-processors threw', error);
}

function safely(work: () => unknown): void {
  try {
    work();
  } catch (error) {
    report(error);
  }
}

/** The SDK lets a processor's error through to whoever starts or ends the span, and skips the processors after it. */
export function contained(processor: SpanProcessor): SpanProcessor {
  const settled = (work: () => Promise<void>): Promise<void> =>
    new Promise<void>((resolve) => resolve(withoutTracing(work))).catch(report);
  return {
    onStart: (span, context) => safely(() => processor.onStart(span, context)),
    onEnding: (span) => safely(() => processor.onEnding?.(span)),
    onEnd: (span) => safely(() => processor.onEnd(span)),
    forceFlush: () => settled(() => processor.forceFlush()),
    shutdown: () => settled(() => processor.shutdown()),
  };
}
