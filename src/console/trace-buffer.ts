/** Hot path for a sampled span: the buffer keeps the SDK's span object, and formats it only when a page asks. */
import { SpanKind, SpanStatusCode, TraceFlags, type Attributes, type Context, type HrTime } from '@opentelemetry/api';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { performance } from '../probe/real-time.js';
import { TOKEN_ENTRY } from '../telemetry/context/baggage.js';
import { FlowContext } from '../telemetry/context/flow-context.js';
import { KEPT_ATTRIBUTE, LOST_ATTRIBUTE } from '../telemetry/context/keep-cause.js';
import { monotonicStart } from '../telemetry/tracing/span-clock.js';
import type { Selection } from './api.js';

const MIB = 2 ** 20;
const LIMITS: Record<Selection, { traces: number; bytes: number }> = {
  recent: { traces: 500, bytes: 8 * MIB },
  slow: { traces: 50, bytes: 4 * MIB },
  failed: { traces: 100, bytes: 4 * MIB },
  kept: { traces: 300, bytes: 8 * MIB },
};
const MAX_TRACE_BYTES = 4 * MIB;
/** The estimated memory of a span and of an event, without their attributes. */
const SPAN_BYTES = 1000;
const EVENT_BYTES = 200;
/** Slow traces older than this are evicted first, so that those from a slow start-up do not fill the list for ever. */
const SLOW_KEPT_FOR = 15 * 60_000;

export interface BufferedSpan {
  readonly trace: BufferedTrace;
  readonly span: ReadableSpan;
  /** When the span began, by `performance.now()`, which no step of the wall clock moves. */
  readonly began: number;
}

export class BufferedTrace {
  readonly spans: BufferedSpan[] = [];
  category: Selection = 'recent';
  token: string | undefined;
  /** Why tail sampling has kept it. */
  kept: string | undefined;
  /** Set if it is to outlast the recent traces. Traces with the same cause can stand for each other. */
  cause: string | undefined;
  /** The spans that tail sampling could not build. */
  lost = 0;
  omitted = 0;
  running = 0;
  failed = false;
  bytes = 0;
  began = Infinity;
  ended = -Infinity;

  constructor(readonly id: string) {}

  /** A trace with a span that is still running lasts until now. */
  durationAt(now: number): number {
    return (this.running > 0 ? now : this.ended) - this.began;
  }
}

function bytesIn(attributes: Attributes | undefined): number {
  let bytes = 0;
  for (const key in attributes) {
    const value = attributes[key];
    bytes += key.length + (typeof value === 'string' ? value.length : Array.isArray(value) ? value.join().length : 8);
  }
  return bytes;
}

export function milliseconds([seconds, nanoseconds]: HrTime): number {
  return seconds * 1000 + nanoseconds / 1e6;
}

export function mailboxWaitOf({ attributes }: ReadableSpan): number {
  const seconds = attributes['actor.mailbox.duration'];
  return typeof seconds === 'number' ? seconds * 1000 : 0;
}

/** The span that gave the reason comes after the root, which has the attribute too. */
function noteIfKept(trace: BufferedTrace, { name, attributes }: ReadableSpan): void {
  const reason = attributes[KEPT_ATTRIBUTE];
  if (typeof reason !== 'string') return;
  trace.kept = reason;
  trace.cause = `${reason} ${name} ${String(attributes['error.type'])}`;
  trace.lost = Math.max(trace.lost, Number(attributes[LOST_ATTRIBUTE]) || 0);
}

/** The oldest trace of the most frequent cause, so that a storm does not push a rare one out. */
function keptTraceToEvict(traces: Set<BufferedTrace>): BufferedTrace {
  const counts = new Map<string, number>();
  for (const { cause } of traces) counts.set(cause!, (counts.get(cause!) ?? 0) + 1);
  const most = Math.max(...counts.values());
  return [...traces].find(({ cause }) => counts.get(cause!) === most)!;
}

/**
 * Holds the latest sampled traces. A trace that is evicted from `recent` moves to `kept` if tail sampling has kept it, to
 * `failed` if it has failed, and otherwise to `slow`, which keeps only the slowest. Each category has its own limits.
 */
export class TraceBuffer implements SpanProcessor {
  readonly #traces = new Map<string, BufferedTrace>();
  readonly #categories: Record<Selection, Set<BufferedTrace>> = {
    recent: new Set(),
    slow: new Set(),
    failed: new Set(),
    kept: new Set(),
  };
  readonly #bytes: Record<Selection, number> = { recent: 0, slow: 0, failed: 0, kept: 0 };
  readonly #spans = new WeakMap<ReadableSpan, BufferedSpan>();

  get(id: string): BufferedTrace | undefined {
    return this.#traces.get(id);
  }

  /** Oldest first. */
  all(): BufferedTrace[] {
    return [...this.#traces.values()];
  }

  /** Finds the trace with the longest span that `shows` a finding, and holds on to it as to a kept one. */
  hold(finding: string, shows: (attributes: Attributes) => boolean): BufferedTrace | undefined {
    let best: [BufferedTrace, number] | undefined;
    for (const trace of this.#traces.values()) {
      for (const { span } of trace.spans) {
        const duration = span.ended ? milliseconds(span.duration) : 0;
        if (duration >= (best?.[1] ?? 0) && span.kind === SpanKind.CONSUMER && shows(span.attributes))
          best = [trace, duration];
      }
    }
    const [trace] = best ?? [];
    if (trace === undefined) return undefined;
    trace.cause = finding;
    if (trace.category === 'slow' || trace.category === 'failed') {
      this.#categories[trace.category].delete(trace);
      this.#bytes[trace.category] -= trace.bytes;
      this.#moveTo(trace, 'kept');
    }
    return trace;
  }

  onStart(span: ReadableSpan, parent: Context): void {
    const { traceId, traceFlags } = span.spanContext();
    if ((traceFlags & TraceFlags.SAMPLED) === 0) return;
    let trace = this.#traces.get(traceId);
    if (trace === undefined) {
      this.#traces.set(traceId, (trace = new BufferedTrace(traceId)));
      this.#categories.recent.add(trace);
    }
    // The token is read only from a context that is in this trace. Reading it earlier would fix a random token before
    // the flow could take the trace id as its token.
    if (parent instanceof FlowContext && parent.trace?.id === traceId) trace.token ??= parent.flow?.token;
    noteIfKept(trace, span);
    if (trace.bytes + SPAN_BYTES > MAX_TRACE_BYTES) return void trace.omitted++;
    const buffered = { trace, span, began: monotonicStart(span) };
    trace.spans.push(buffered);
    trace.began = Math.min(trace.began, buffered.began - mailboxWaitOf(span));
    trace.running++;
    this.#spans.set(span, buffered);
    this.#grow(trace, SPAN_BYTES);
  }

  onEnd(span: ReadableSpan): void {
    const trace = this.#traces.get(span.spanContext().traceId);
    if (trace === undefined) return;
    const buffered = this.#spans.get(span);
    trace.ended = Math.max(
      trace.ended,
      buffered === undefined ? performance.now() : buffered.began + milliseconds(span.duration),
    );
    trace.failed ||= span.status.code === SpanStatusCode.ERROR;
    if (buffered?.trace !== trace) return;
    trace.running--;
    trace.token ??= span.attributes[TOKEN_ENTRY] as string | undefined;
    let bytes = span.name.length + bytesIn(span.attributes);
    for (const { attributes } of span.events) bytes += EVENT_BYTES + bytesIn(attributes);
    this.#grow(trace, bytes);
  }

  forceFlush(): Promise<void> {
    return Promise.resolve();
  }

  shutdown(): Promise<void> {
    return Promise.resolve();
  }

  #grow(trace: BufferedTrace, bytes: number): void {
    trace.bytes += bytes;
    this.#bytes[trace.category] += bytes;
    this.#trim(trace.category);
  }

  #trim(category: Selection): void {
    const traces = this.#categories[category];
    while (traces.size > LIMITS[category].traces || this.#bytes[category] > LIMITS[category].bytes) {
      const trace =
        category === 'slow'
          ? this.#slowTraceToEvict()
          : category === 'kept'
            ? keptTraceToEvict(traces)
            : traces.values().next().value!;
      traces.delete(trace);
      this.#bytes[category] -= trace.bytes;
      if (category === 'recent')
        this.#moveTo(trace, trace.cause !== undefined ? 'kept' : trace.failed ? 'failed' : 'slow');
      else this.#traces.delete(trace.id);
    }
  }

  #moveTo(trace: BufferedTrace, category: Selection): void {
    trace.category = category;
    this.#categories[category].add(trace);
    this.#bytes[category] += trace.bytes;
    this.#trim(category);
  }

  #slowTraceToEvict(): BufferedTrace {
    const now = performance.now();
    let fastest: [BufferedTrace, number] | undefined;
    for (const trace of this.#categories.slow) {
      if (now - trace.began > SLOW_KEPT_FOR) return trace;
      const duration = trace.durationAt(now);
      if (fastest === undefined || duration < fastest[1]) fastest = [trace, duration];
    }
    return fastest![0];
  }
}
