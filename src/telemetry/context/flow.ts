/** Hot path: a flow and its trace get their ids only when somebody asks for them. */
import { randomFillSync } from 'node:crypto';
import { trace as api, TraceFlags, type Span } from '@opentelemetry/api';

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

/** One trace, as far as this process has seen it. */
export class Trace {
  spans = 0;
  /** When a limit on its age was first checked. */
  beganAt = NaN;
  #id: string | undefined;
  #unsampledSpan: Span | undefined;

  constructor(
    readonly sampled: boolean,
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
}

let recent = new Map<string, Trace>();
let older = new Map<string, Trace>();

/** The trace of a span that we did not start. For a sampled trace it is the same object each time, so its limits hold. */
export function traceOf(span: Span): Trace {
  const { traceId, traceFlags } = span.spanContext();
  if ((traceFlags & TraceFlags.SAMPLED) === 0) return new Trace(false, traceId);
  let trace = recent.get(traceId);
  if (trace === undefined) {
    trace = older.get(traceId) ?? new Trace(true, traceId);
    if (recent.size === GENERATION) [older, recent] = [recent, new Map<string, Trace>()];
    recent.set(traceId, trace);
  }
  return trace;
}

/** Everything that follows from one request or event. It may outlive several traces. */
export class Flow {
  #token: string | undefined;
  #firstTrace: Trace | undefined;

  constructor(token?: string) {
    this.#token = token?.slice(0, MAX_TOKEN_LENGTH).toWellFormed();
  }

  get token(): string {
    return (this.#token ??= this.#firstTrace?.id ?? randomId(16));
  }

  entered(trace: Trace): void {
    this.#firstTrace ??= trace;
  }
}
