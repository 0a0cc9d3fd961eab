/** Hot path: a message in a quiet flow reuses its sender's context. */
import {
  isSpanContextValid,
  ROOT_CONTEXT,
  trace as api,
  TraceFlags,
  type Baggage,
  type Context,
  type Span,
  type SpanContext,
} from '@opentelemetry/api';
import { outgoingBaggage, tokenIn } from './baggage.js';
import { Flow, StepIds, traceOf, type Trace } from './flow.js';
import type { KeepCause } from './keep-cause.js';
import { BAGGAGE_KEY, SPAN_KEY } from './keys.js';
import { BorrowedContext, extended, keeping, type Loan } from './loan.js';
import { StepContext } from './step-context.js';

/** One run of an actor's handler, hook or constructor. */
export interface RunningActor {
  readonly path: string;
  /** The type of the message that it handles. */
  readonly type?: string | undefined;
}

/** A stopwatch, told when the flow's handlers begin and end. */
export interface FlowStopwatch {
  enter(): void;
  leave(): void;
}

/** The tags that `tagMetric` collects for the enclosing `span()`. */
export type MetricTags = Map<string, unknown>;

/**
 * An OpenTelemetry context that also knows its flow: everything that follows from one request or event. Like any context,
 * it is not changed once it is in use; `quietUnder` and `quietUntil` are only caches.
 *
 * A flow is quiet while none of its messages can get a span: it is unsampled and not recorded, or tracing is off.
 * Its first handler notes on the context until when that holds. Each later message is then handled
 * in the very same context object after two comparisons, with no filter, sampler or allocation. The note runs out when
 * the trace reaches its greatest age, so an endless flow gets a new chance to be sampled, and it is void after the
 * settings have changed, because it names the rules that made it.
 */
export class FlowContext implements Context {
  // The fields that a quiet message reads come first, so that they share a cache line.
  /** The `TraceRules` that have found the flow to be quiet. */
  quietUnder: object | undefined;
  quietUntil = 0;
  /** `actor`, `loan` and `metricTags` describe the running code, so they stay behind when a message is sent. */
  actor: RunningActor | undefined;
  loan: Loan | undefined;
  metricTags: MetricTags | undefined;
  /** Holds every value but the span. */
  base: Context = ROOT_CONTEXT;
  flow: Flow | undefined;
  /** Undefined until it is decided whether the flow is sampled. */
  trace: Trace | undefined;
  /** In a recorded trace this stands for the span: see `RecordedTrace`. */
  step = 0;
  #span: Span | undefined;
  /** The flow's last span in a trace that had reached its limits. The next trace links to it. */
  link: SpanContext | undefined;
  stopwatches: ReadonlyMap<string, FlowStopwatch> | undefined;
  #forReceiver: FlowContext | undefined;

  /** Any OpenTelemetry context, as a `FlowContext`. */
  static of(context: Context | undefined): FlowContext {
    if (context instanceof FlowContext) return context;
    if (context instanceof StepContext) return context.whole;
    if (context === undefined || context === ROOT_CONTEXT) return EMPTY;
    if (context instanceof BorrowedContext) return context.current;
    const adopted = new FlowContext();
    const span = context.getValue(SPAN_KEY) as Span | undefined;
    const token = tokenIn(context.getValue(BAGGAGE_KEY) as Baggage | undefined);
    adopted.base = context;
    if (token !== undefined) adopted.flow = new Flow(token);
    return span === undefined ? adopted : adopted.#withForeignSpan(span);
  }

  get sampled(): boolean {
    return this.trace?.sampled === true;
  }

  get recorded(): boolean {
    return this.trace?.recorded === true;
  }

  /** Whether what happens here gets spans, now or if the trace is kept. */
  get traced(): boolean {
    return this.trace !== undefined && (this.trace.sampled || this.trace.recorded);
  }

  get span(): Span | undefined {
    return this.trace === undefined ? this.#span : this.trace.spanOf(this.#span, this.step);
  }

  /** What log lines and headers show. Undefined outside a trace. */
  get ids(): SpanContext | undefined {
    return this.trace?.idsOf(this.#span, this.step);
  }

  /** Whether its span was read from headers, and no span has been started under that. */
  get atRemoteSpan(): boolean {
    return this.#span?.spanContext().isRemote === true;
  }

  /** What the receiver of a message gets. */
  get forReceiver(): FlowContext {
    if (this.#suitsReceiver()) return this;
    if (this.#forReceiver === undefined) {
      this.#forReceiver = this.copy();
      this.#forReceiver.actor = this.#forReceiver.loan = this.#forReceiver.metricTags = undefined;
    }
    return this.#forReceiver;
  }

  /** A copy for the caller to change. */
  copy(): FlowContext {
    const copy = new FlowContext();
    copy.base = this.base;
    copy.flow = this.flow;
    copy.trace = this.trace;
    copy.step = this.step;
    copy.#span = this.#span;
    copy.link = this.link;
    copy.stopwatches = this.stopwatches;
    copy.actor = this.actor;
    copy.loan = this.loan;
    copy.metricTags = this.metricTags;
    return copy;
  }

  /** This context, in a flow of its own if it has none. */
  inFlow(): FlowContext {
    if (this.flow !== undefined) return this;
    const next = this.copy();
    next.flow = new Flow();
    return next;
  }

  inTrace(trace: Trace, span: Span | undefined, step = 0): FlowContext {
    const next = this.copy();
    next.trace = trace;
    next.step = step;
    next.#span = span;
    next.link = undefined;
    (next.flow ??= new Flow()).entered(trace);
    return next;
  }

  outsideTrace(link: SpanContext | undefined): FlowContext {
    const next = this.copy();
    next.trace = next.#span = undefined;
    next.step = 0;
    next.link = link;
    return next;
  }

  /** This context at another step of its recorded trace, as the code of `actor` has it. */
  atStep(step: number, actor: RunningActor | undefined): FlowContext {
    const next = this.copy();
    if (step !== this.step) next.#span = undefined;
    next.step = step;
    next.actor = actor;
    return next;
  }

  /** Asks tail sampling to keep the trace. Returns whether it is exported. */
  keep(cause: KeepCause): boolean {
    return this.trace?.keep(cause, this.step) ?? false;
  }

  inActor(actor: RunningActor | undefined, loan?: Loan): FlowContext {
    const next = this.copy();
    next.actor = actor;
    next.loan = loan;
    if (this.#suitsReceiver()) next.#forReceiver = this;
    next.quietUnder = this.quietUnder;
    next.quietUntil = this.quietUntil;
    return next;
  }

  /** Call when the span has ended. Messages that still carry this context need the span's ids, but not its data. */
  releaseSpan(): void {
    if (this.#span !== undefined) this.#span = this.forReceiver.#span = api.wrapSpanContext(this.#span.spanContext());
  }

  getValue(key: symbol): unknown {
    if (this.loan?.term.over === true) return this.loan.afterwards.getValue(key);
    if (key === SPAN_KEY) return this.span ?? this.trace?.unsampledSpan;
    if (key !== BAGGAGE_KEY) return this.base.getValue(key);
    const token = this.flow?.token;
    return outgoingBaggage(this.base, token === this.trace?.id ? undefined : token);
  }

  setValue(key: symbol, value: unknown): Context {
    if (this.loan?.term.over === true) return this.loan.afterwards.setValue(key, value);
    if (key === SPAN_KEY && value === undefined) return this.deleteValue(key);
    const next = key === SPAN_KEY ? this.#withForeignSpan(value as Span) : this.#withValue(key, value);
    if (this.loan === undefined) return next;
    next.loan =
      key === SPAN_KEY && next.trace === this.trace
        ? extended(this.loan, () => (value as Span).isRecording())
        : keeping(this.loan, (afterwards) => afterwards.setValue(key, value) as FlowContext);
    return next;
  }

  #withValue(key: symbol, value: unknown): FlowContext {
    const next = this.copy();
    next.base = this.base.setValue(key, value);
    const token = key === BAGGAGE_KEY ? tokenIn(value as Baggage | undefined) : undefined;
    if (token !== undefined && token !== this.flow?.token) next.flow = new Flow(token);
    return next;
  }

  deleteValue(key: symbol): Context {
    if (this.loan?.term.over === true) return this.loan.afterwards.deleteValue(key);
    if (key === SPAN_KEY) return this.outsideTrace(undefined);
    const next = this.copy();
    next.base = this.base.deleteValue(key);
    return next;
  }

  #suitsReceiver(): boolean {
    return this.actor === undefined && this.loan === undefined && this.metricTags === undefined;
  }

  #withForeignSpan(span: Span): FlowContext {
    const spanContext = span.spanContext();
    if (spanContext instanceof StepIds) return this.inTrace(spanContext.trace, span, spanContext.step);
    if (!isSpanContextValid(spanContext)) {
      const next = this.outsideTrace(undefined);
      next.#span = span;
      return next;
    }
    const { trace } = this;
    if (trace?.id === spanContext.traceId) {
      const sampled = (spanContext.traceFlags & TraceFlags.SAMPLED) !== 0;
      if (span !== this.#span && !trace.recorded && span.isRecording()) trace.countSpan();
      // In a recorded trace, what follows a span that leaves no record belongs to the step before it, unless that span
      // was read from headers.
      const goesOn = sampled === trace.sampled && !(trace.recorded && spanContext.isRemote === true);
      return goesOn ? this.inTrace(trace, span, this.step) : this.inTrace(traceOf(span), span);
    }
    // A remote span that is set in the middle of a flow was read from somebody's headers. It begins a flow of its own.
    if (spanContext.isRemote !== true || this.flow === undefined || this.base.getValue(SPAN_KEY) === span) {
      return this.inTrace(traceOf(span), span);
    }
    const next = this.copy();
    next.flow = undefined;
    return next.inTrace(traceOf(span), span);
  }
}

export const EMPTY: FlowContext = new FlowContext();
