/** Starts a real span after the fact, with the ids that log lines and other processes have already been given. */
import {
  trace as api,
  TraceFlags,
  type Span,
  type SpanContext,
  type SpanOptions,
  type Tracer,
} from '@opentelemetry/api';
import { EMPTY, type FlowContext } from '../../context/flow-context.js';
import { activeCopier } from '../sdk.js';
import { hrTimeAt } from '../span-clock.js';
import type { RecordedTrace } from './recorded-trace.js';
import { attributesIn, type SpanData } from './span-data.js';

/** OpenTelemetry's API cannot give a span its id, or a root its trace id. These fields of its SDK can. */
interface SdkTracer {
  _idGenerator?: { generateSpanId(): string };
  /** Where the tracer is the wrapper of `startTelemetry()`. */
  readonly sdk?: SdkTracer;
}
interface SdkSpan {
  parentSpanContext?: SpanContext | undefined;
  /** Before version 2 of the SDK. */
  parentSpanId?: string | undefined;
}

export function takesSpanIds(tracer: Tracer & SdkTracer): boolean {
  return (tracer.sdk ?? tracer)._idGenerator !== undefined;
}

function withSpanId(given: Tracer & SdkTracer, spanId: string, start: () => Span): Span {
  const tracer = given.sdk ?? given;
  const own = tracer._idGenerator;
  if (own === undefined) return start();
  tracer._idGenerator = {
    generateSpanId() {
      tracer._idGenerator = own;
      return spanId;
    },
  };
  try {
    return start();
  } finally {
    tracer._idGenerator = own;
  }
}

/** `within` has a sampled span of the trace, also if there is no `parent`. */
export function startWithIds(
  tracer: Tracer,
  name: string,
  options: SpanOptions,
  within: FlowContext,
  spanId: string,
  parent: SpanContext | undefined,
): Span {
  const span: Span & SdkSpan = withSpanId(tracer, spanId, () => tracer.startSpan(name, options, within));
  const copy: (Span & SdkSpan) | undefined = activeCopier()?.(span, name, options, within);
  if (copy !== undefined) copy.parentSpanContext = parent;
  if ('parentSpanContext' in span) span.parentSpanContext = parent;
  else if ('parentSpanId' in span) span.parentSpanId = parent?.spanId;
  return span;
}

/** A tracer of another make chooses its own span id, and gives a root a parent that does not exist. */
export function buildSpan(
  tracer: Tracer,
  trace: RecordedTrace,
  data: SpanData,
  spanId: string,
  parent: SpanContext | undefined,
): Span {
  // Every sampler that follows a parent samples the child of a local span that is sampled, so a root gets one too.
  const standIn = api.wrapSpanContext({
    traceId: trace.id,
    spanId: parent?.spanId ?? trace.spanIdAt(0),
    traceFlags: TraceFlags.SAMPLED,
    traceState: trace.origin?.traceState,
  });
  const context = EMPTY.copy();
  context.flow = trace.flow;
  const { name, kind, links } = data;
  const options = { kind, links, attributes: attributesIn(data.pairs), startTime: hrTimeAt(data.began) };
  const within = context.inTrace(trace, standIn);
  const span = startWithIds(tracer, name, options, within, spanId, parent);
  for (const event of data.events ?? []) span.addEvent(event.name, attributesIn(event.pairs), hrTimeAt(event.time));
  if (data.status !== undefined) span.setStatus(data.status);
  return span;
}
