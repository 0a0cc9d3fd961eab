/**
 * Under another tracer, our spans are that tracer's, and no processor of ours sees them. So each one that is sampled gets a
 * copy with the same ids in a provider of our own, and whatever is written to the span is written to the copy too.
 */
import { trace, TraceFlags, type Span, type SpanContext } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import { AlwaysOnSampler, BasicTracerProvider, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { fault } from '../../diagnostics/faults.js';
import { OUR_TRACER, type SpanCopier } from '../../telemetry/tracing/sdk.js';

const WRITES = [
  'setAttribute',
  'setAttributes',
  'addEvent',
  'addLink',
  'addLinks',
  'setStatus',
  'updateName',
  'recordException',
  'end',
] as const;

type Writes = Record<(typeof WRITES)[number], (...parameters: unknown[]) => unknown>;

/** The span's own methods are replaced. A wrapper would not do, as Sentry and dd-trace look for their own objects. */
function forwardWrites(span: Writes, copy: Writes): void {
  // One method of a span may call another, which the copy's then does by itself.
  let writing = false;
  for (const name of WRITES) {
    const write = span[name];
    if (typeof write !== 'function') continue;
    const value = (...parameters: unknown[]): unknown => {
      if (writing) return write.apply(span, parameters);
      writing = true;
      try {
        try {
          if ((copy as unknown as Span).isRecording()) copy[name](...parameters);
        } catch (error) {
          fault('tracing', "the console's copy of a span could not be written", error);
        }
        return write.apply(span, parameters);
      } finally {
        writing = false;
      }
    };
    Object.defineProperty(span, name, { value, configurable: true, writable: true });
  }
}

export function spanCopier(resource: Resource, spanProcessors: SpanProcessor[]): SpanCopier {
  let ids: SpanContext;
  const tracer = new BasicTracerProvider({
    resource,
    spanProcessors,
    sampler: new AlwaysOnSampler(),
    idGenerator: { generateTraceId: () => ids.traceId, generateSpanId: () => ids.spanId },
  }).getTracer(OUR_TRACER);

  return (span, name, options, context) => {
    try {
      ids = span.spanContext();
      if ((ids.traceFlags & TraceFlags.SAMPLED) === 0) return undefined;
      const root = trace.getSpanContext(context)?.traceId !== ids.traceId;
      const copy = tracer.startSpan(name, { ...options, root }, context);
      forwardWrites(span as unknown as Writes, copy as unknown as Writes);
      return copy;
    } catch (error) {
      return void fault('tracing', 'a span could not be copied for the console', error);
    }
  };
}
