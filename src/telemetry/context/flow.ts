/** Hot path: a flow and its trace get their ids only when somebody asks for them. */
import { randomFillSync } from 'node:crypto';
import { trace as api, TraceFlags, type Span, type SpanContext, type TraceState } from '@opentelemetry/api';
import type { KeepCause } from './keep-cause.js';

export const MAX_TOKEN_LENGTH = 256;
/** Sampled traces that came from outside are remembered in two maps of this size. When one is full, the older goes. */
const GENERATION = 5000;

/** Random bytes are fetched in bulk, because each call for them costs microseconds, however few it asks for. */
const pool = Buffer.alloc(4096);
let used = pool.length;

function randomId(bytes: number): string {
  if (used + bytes > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  return pool.toString('hex', used, (used += bytes));
}

/** One trace, as far as this process has seen it. The methods that take a step are for the sake of `RecordedTrace`. */
export class Trace {
  /** Whether it is not sampled, but leaves records from which tail sampling can still make spans. */
  recorded = false;
  spans = 0;
  /** When a limit on its age was first checked. It is in whole milliseconds, which V8 stores inline. */
  beganAt: number | undefined;
  #id: string | undefined;
  #unsampledSpan: Span | undefined;

  constructor(
    public sampled: boolean,
    id?: string,
  ) {
    this.#id = id;
  }

  get id(): string {
    return (this.#id ??= randomId(16));
  }

  /** Where we have left a trace unsampled without asking the SDK, other instrumentation sees this span and follows suit. */
  get unsampledSpan(): Span {
    this.#unsampledSpan ??= api.wrapSpanContext({ traceId: this.id, spanId: randomId(8), traceFlags: TraceFlags.NONE });
    return this.#unsampledSpan;
  }

  /** The spans that count towards its limit. */
  get size(): number {
    return this.spans;
  }

  countSpan(): void {
    this.spans++;
  }

  /* eslint-disable @typescript-eslint/no-unused-vars -- a recorded trace uses them */
  entered(_flow: Flow): void {}

  /** The span of a context that is at `step`, and holds the span `given`. */
  spanOf(given: Span | undefined, _step: number): Span | undefined {
    return given;
  }

  /** The ids of that span, which may be cheaper to get. */
  idsOf(given: Span | undefined, _step: number): SpanContext {
    return (given ?? this.unsampledSpan).spanContext();
  }

  /** Asks for the trace to be exported after all. Returns whether it is. */
  keep(_cause: KeepCause, _step: number): boolean {
    return this.sampled;
  }

  /* eslint-enable @typescript-eslint/no-unused-vars */

  /** The trace's id is being passed to another process. */
  crossed(): void {}
}

/** The ids of a step in a recorded trace. They lead back to it, however they get into a context. */
export class StepIds implements SpanContext {
  readonly traceId: string;
  readonly traceFlags: number = TraceFlags.NONE;
  readonly #trace: Trace;
  readonly #step: number;

  constructor(
    trace: Trace,
    step: number,
    readonly spanId: string,
    readonly traceState: TraceState | undefined,
  ) {
    this.traceId = trace.id;
    this.#trace = trace;
    this.#step = step;
  }

  get trace(): Trace {
    return this.#trace;
  }

  get step(): number {
    return this.#step;
  }
}

type TraceMaker = (id: string, origin: SpanContext) => Trace;

const plainTrace: TraceMaker = (id) => new Trace(false, id);
let makeUnsampled = plainTrace;

/** Tail sampling has traces that come from outside unsampled made as recorded ones. */
export function makeUnsampledTracesWith(maker: TraceMaker | undefined): void {
  makeUnsampled = maker ?? plainTrace;
}

/** The trace that goes on from a span which is not sampled. */
export function unsampledTraceAfter(origin: SpanContext): Trace {
  return makeUnsampled(origin.traceId, origin);
}

let recent = new Map<string, Trace>();
let older = new Map<string, Trace>();

/** The trace of a span that we did not start. For a sampled trace it is the same object each time, so its limits hold. */
export function traceOf(span: Span): Trace {
  const ids = span.spanContext();
  const { traceId, traceFlags } = ids;
  if ((traceFlags & TraceFlags.SAMPLED) === 0) return unsampledTraceAfter(ids);
  let trace = recent.get(traceId);
  if (trace === undefined) {
    trace = older.get(traceId) ?? new Trace(true, traceId);
    if (recent.size === GENERATION) [older, recent] = [recent, new Map<string, Trace>()];
    recent.set(traceId, trace);
  }
  return trace;
}

export const MAX_LAST_MESSAGES = 10;

export interface HandledMessage {
  readonly path: string;
  readonly type: string;
}

/** Everything that follows from one request or event. It may outlive several traces. */
export class Flow {
  /** When it first outgrew a recorded trace since the sampler was last asked about it. */
  outgrownAt: number | undefined;
  /** For the report of a crash: its latest messages that have got spans, oldest first. */
  lastMessages: HandledMessage[] | undefined;
  /** The context that its messages share while they wait outside any trace. */
  cutContext: object | undefined;
  #token: string | undefined;
  #firstTrace: Trace | undefined;

  constructor(token?: string) {
    this.#token = token?.slice(0, MAX_TOKEN_LENGTH).toWellFormed();
  }

  get token(): string {
    return (this.#token ??= this.#firstTrace?.id ?? randomId(16));
  }

  /** Lets go of the first trace, whose id the token may be. */
  fixToken(): void {
    this.#token = this.token;
    this.#firstTrace = undefined;
  }

  remember(message: HandledMessage): void {
    if ((this.lastMessages ??= []).push(message) > MAX_LAST_MESSAGES) this.lastMessages.shift();
  }

  entered(trace: Trace): void {
    if (this.#token === undefined) this.#firstTrace ??= trace;
    trace.entered(this);
  }
}
