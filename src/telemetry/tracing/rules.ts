/** Hot path: `limit` runs for each message. Decides where traces begin and end, and starts every span of ours. */
import {
  isSpanContextValid,
  ROOT_CONTEXT,
  TraceFlags,
  type Context,
  type Span,
  type SpanOptions,
} from '@opentelemetry/api';
import { fault } from '../../diagnostics/faults.js';
import { performance } from '../../probe/real-time.js';
import type { Settings } from '../../settings/schema/schema.js';
import { TOKEN_ENTRY } from '../context/baggage.js';
import type { FlowContext } from '../context/flow-context.js';
import { Trace } from '../context/flow.js';
import { SPAN_KEY, SUPPRESS_KEY } from '../context/keys.js';
import type { StepContext } from '../context/step-context.js';
import { RateLimit } from './rate-limit.js';
import { activeCopier, activeEarlySampler, activeTracer, ADMITTED } from './sdk.js';
import { useFineClock } from './span-clock.js';
import { OUTGROWN, staysUnsampled } from './tail/cuts.js';
import type { RecordedTrace } from './tail/recorded-trace.js';
import { activeRecorder } from './tail/recording.js';
import { startDeferred } from './tail/start-deferred.js';

export type Limits = Pick<
  Settings['tracing'],
  'enabled' | 'spans' | 'maxSpansPerTrace' | 'maxTraceAge' | 'newTracesPerSecond'
>;

/** A flow that found no SDK looks again after this many milliseconds. */
const RECHECK = 1000;
/** With tracing off, a flow stays quiet for this many milliseconds at a time. */
const LONG = 3_600_000;

/** The span that was started between `outer` and `inner`, if any was. */
export function newSpan(outer: FlowContext, inner: FlowContext): Span | undefined {
  return inner === outer ? undefined : inner.span;
}

function whole(time: number): number {
  return time < 2 ** 31 ? time | 0 : Math.floor(time);
}

export class TraceRules {
  readonly enabled: boolean;
  /** The name and tags of a stream's spans, which belong to no system. */
  readonly operatorSpans: Limits['spans']['operator'];
  readonly maxSpans: number;
  readonly #maxAge: number;
  readonly #newTraces: RateLimit | undefined;

  constructor(
    limits: Limits,
    readonly clock: { now(): number },
    /** Whether the clock is `performance.now()`, so that the sampler need not read it again. */
    readonly realTime = false,
  ) {
    this.enabled = limits.enabled;
    this.operatorSpans = limits.spans.operator;
    this.maxSpans = limits.enabled ? limits.maxSpansPerTrace : Infinity;
    this.#maxAge = limits.enabled ? limits.maxTraceAge : Infinity;
    this.#newTraces = limits.newTracesPerSecond === null ? undefined : new RateLimit(limits.newTracesPerSecond);
  }

  /** Takes the flow out of a trace that has grown too large or too old. */
  limit(context: FlowContext, now: number): FlowContext {
    const { trace } = context;
    if (trace === undefined || this.#hasRoom(trace, now)) return context;
    if (!trace.recorded) return context.outsideTrace(trace.sampled ? context.ids : undefined);
    const flow = context.flow!;
    const since = (flow.outgrownAt ??= trace.beganAt!);
    if (now - since <= this.#maxAge) return context.outsideTrace(OUTGROWN);
    flow.outgrownAt = undefined;
    return context.outsideTrace(undefined);
  }

  #hasRoom(trace: Trace, now: number): boolean {
    return this.isYoung(trace, now) && trace.size < this.maxSpans;
  }

  private isYoung(trace: Trace, now: number): boolean {
    return !(now - (trace.beganAt ??= whole(now)) > this.#maxAge);
  }

  /** What `performance.now()` reads when the system's clock reads `now`. Spans have real times under any clock. */
  realTimeAt(now: number): number {
    return this.realTime ? now : performance.now();
  }

  /** If the flow is quiet (see `FlowContext`), notes on its context for how long it will stay so. */
  noteIfQuiet(context: FlowContext, now: number): void {
    const { trace, stopwatches } = context;
    if (stopwatches !== undefined || (this.enabled && (trace === undefined ? this.canBegin(context) : context.traced)))
      return;
    const until = !this.enabled
      ? now + LONG
      : trace === undefined
        ? now + RECHECK
        : (trace.beganAt ?? now) + this.#maxAge;
    context.quietUnder = this;
    // Rounded, because V8 stores a small integer inline and would box a fraction.
    context.quietUntil = Math.floor(until);
  }

  /** Whether there is an SDK to begin a trace with, and nothing forbids it. */
  canBegin({ base }: FlowContext): boolean {
    try {
      if (!this.enabled || (activeEarlySampler() ?? activeTracer()) === undefined) return false;
      return base === ROOT_CONTEXT || base.getValue(SUPPRESS_KEY) !== true;
    } catch (error) {
      fault('tracing', 'the tracer provider threw', error);
      return false;
    }
  }

  /** Whether a message may begin a trace. An application's own sampler still has its say afterwards. */
  admitsMessage(context: FlowContext, operation: string, now: number): boolean {
    if (staysUnsampled(context)) return false;
    return (
      activeEarlySampler()?.admits(operation, this.realTime ? now : undefined) ?? this.#newTraces?.hasToken(now) ?? true
    );
  }

  /** The same for `span()`, which an application calls on purpose. */
  admitsSpan(context: FlowContext, operation: string): boolean {
    return !staysUnsampled(context) && (activeEarlySampler()?.admits(operation) ?? true);
  }

  /** Takes a token from the rate limit, for a message that has begun a sampled trace. */
  charge(now: number): void {
    if (activeEarlySampler() === undefined) this.#newTraces?.take(now);
  }

  /** Begins a trace that is not sampled. Under tail sampling it is recorded. */
  unsampled(context: FlowContext, now: number, id?: string): FlowContext {
    const trace = this.recorded(context, now, id) ?? new Trace(false);
    trace.beganAt = whole(now);
    return context.inTrace(trace, undefined);
  }

  /** The trace alone, which no context has entered yet. Undefined without tail sampling. */
  recorded(context: FlowContext, now: number, id?: string): RecordedTrace | undefined {
    const trace = activeRecorder()?.newTrace(id, undefined, context.flow?.outgrownAt !== undefined);
    if (trace === undefined) return undefined;
    trace.link = context.link;
    trace.beganAt = whole(now);
    return trace;
  }

  /** The recorded trace in which a further step can follow `context` with no other check. */
  goesOnFrom({ plainTrace: trace }: StepContext, now: number): RecordedTrace | undefined {
    const hasRoom = trace?.recorded === true && this.enabled && trace.spans < this.maxSpans && this.isYoung(trace, now);
    return hasRoom ? (trace as RecordedTrace) : undefined;
  }

  /** Starts the root of a trace that the sampler has passed over, which has a span only if it is recorded. */
  startUnsampled(context: FlowContext, name: string, options: SpanOptions, now: number): FlowContext {
    const unsampled = this.unsampled(context, now);
    return unsampled.recorded ? this.start(unsampled, name, options, now) : unsampled;
  }

  /** Starts a child in a sampled or recorded trace, or an admitted root. Returns `context` itself if no span came of it. */
  start(context: FlowContext, name: string, options: SpanOptions, now: number): FlowContext {
    try {
      const { trace: parent, link } = context;
      if (parent?.recorded === true) {
        const deferred = startDeferred(parent as RecordedTrace, context.step, name, options);
        // The trace finds a span by its step while it has a record, so that waiting messages need not hold it.
        return context.inTrace(parent, deferred.data === undefined ? deferred : undefined, deferred.step);
      }
      const linked =
        link === undefined ? options : { ...options, links: [{ context: link }, ...(options.links ?? [])] };
      const within = parent === undefined ? forRoot(context) : context;
      // Sentry puts a span without a parent into the trace of its scope, unless it is told that the span is a root.
      const span = activeTracer()?.startSpan(name, parent === undefined ? { ...linked, root: true } : linked, within);
      const spanContext = span?.spanContext();
      if (span === undefined || (spanContext!.traceId !== parent?.id && !isSpanContextValid(spanContext!)))
        return context;

      useFineClock(span);
      activeCopier()?.(span, name, linked, within);
      const { traceId, traceFlags } = spanContext!;
      const sampled = (traceFlags & TraceFlags.SAMPLED) !== 0;
      if (parent === undefined && !sampled && !span.isRecording() && activeRecorder() !== undefined)
        return this.start(this.unsampled(context, now, traceId), name, options, now);
      const trace = parent?.id === traceId && sampled ? parent : new Trace(sampled, traceId);
      const next = context.inTrace(trace, span);
      trace.countSpan();
      if (trace !== parent) trace.beganAt = whole(now);
      if (trace !== parent && next.flow!.token !== traceId) span.setAttribute(TOKEN_ENTRY, next.flow!.token);
      return next;
    } catch (error) {
      fault('tracing', 'a span could not be started', error);
      return context;
    }
  }
}

/** The parent context for a root span. The flow's own will not do: reading its baggage would fix the token too early. */
function forRoot({ base }: FlowContext): Context {
  const rootless = base.getValue(SPAN_KEY) === undefined ? base : base.deleteValue(SPAN_KEY);
  return activeEarlySampler() === undefined ? rootless : rootless.setValue(ADMITTED, true);
}
