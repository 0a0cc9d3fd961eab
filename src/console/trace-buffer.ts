/** Hot path for a sampled span: it is kept as it is, and read only when a page asks. */
import { performance } from 'node:perf_hooks';
import { SpanStatusCode, TraceFlags, type Attributes, type Context, type HrTime } from '@opentelemetry/api';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { TOKEN_ENTRY } from '../telemetry/context/baggage.js';
import { FlowContext } from '../telemetry/context/flow-context.js';
import type { Selection } from './api.js';

const MIB = 2 ** 20;
const LIMITS: Record<Selection, { traces: number; bytes: number }> = {
  recent: { traces: 500, bytes: 8 * MIB },
  slow: { traces: 50, bytes: 4 * MIB },
  failed: { traces: 100, bytes: 4 * MIB },
};
const MAX_TRACE_BYTES = 4 * MIB;
/** About what a span, and an event, take besides their attributes. */
const SPAN_BYTES = 1000;
const EVENT_BYTES = 200;
/** So that a slow start does not hold the list for good. */
const SLOW_KEPT_FOR = 15 * 60_000;

export interface KeptSpan {
  readonly trace: KeptTrace;
  readonly span: ReadableSpan;
  /** By `performance.now()`. The SDK's own start is cut to whole milliseconds, too coarse to put spans in order. */
  readonly began: number;
}

export class KeptTrace {
  readonly spans: KeptSpan[] = [];
  shelf: Selection = 'recent';
  token: string | undefined;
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

export function waitOf({ attributes }: ReadableSpan): number {
  const seconds = attributes['actor.mailbox.duration'];
  return typeof seconds === 'number' ? seconds * 1000 : 0;
}

/** The latest sampled traces. One that is pushed out stays longer if it has failed or is among the slowest. */
export class TraceBuffer implements SpanProcessor {
  readonly #traces = new Map<string, KeptTrace>();
  readonly #shelves: Record<Selection, Set<KeptTrace>> = { recent: new Set(), slow: new Set(), failed: new Set() };
  readonly #bytes: Record<Selection, number> = { recent: 0, slow: 0, failed: 0 };
  readonly #kept = new WeakMap<ReadableSpan, KeptSpan>();

  get(id: string): KeptTrace | undefined {
    return this.#traces.get(id);
  }

  /** Oldest first. */
  all(): KeptTrace[] {
    return [...this.#traces.values()];
  }

  onStart(span: ReadableSpan, parent: Context): void {
    const { traceId, traceFlags } = span.spanContext();
    if ((traceFlags & TraceFlags.SAMPLED) === 0) return;
    let trace = this.#traces.get(traceId);
    if (trace === undefined) {
      this.#traces.set(traceId, (trace = new KeptTrace(traceId)));
      this.#shelves.recent.add(trace);
    }
    // Only inside a trace: asking a flow that has none for its token would decide the token.
    if (parent instanceof FlowContext && parent.trace?.id === traceId) trace.token ??= parent.flow?.token;
    if (trace.bytes + SPAN_BYTES > MAX_TRACE_BYTES) return void trace.omitted++;
    const kept = { trace, span, began: performance.now() };
    trace.spans.push(kept);
    trace.began = Math.min(trace.began, kept.began - waitOf(span));
    trace.running++;
    this.#kept.set(span, kept);
    this.#grow(trace, SPAN_BYTES);
  }

  onEnd(span: ReadableSpan): void {
    const trace = this.#traces.get(span.spanContext().traceId);
    if (trace === undefined) return;
    const kept = this.#kept.get(span);
    trace.ended = Math.max(
      trace.ended,
      kept === undefined ? performance.now() : kept.began + milliseconds(span.duration),
    );
    trace.failed ||= span.status.code === SpanStatusCode.ERROR;
    if (kept?.trace !== trace) return;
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

  #grow(trace: KeptTrace, bytes: number): void {
    trace.bytes += bytes;
    this.#bytes[trace.shelf] += bytes;
    this.#trim(trace.shelf);
  }

  #trim(shelf: Selection): void {
    const traces = this.#shelves[shelf];
    while (traces.size > LIMITS[shelf].traces || this.#bytes[shelf] > LIMITS[shelf].bytes) {
      const trace = shelf === 'slow' ? this.#leastSlow() : traces.values().next().value!;
      traces.delete(trace);
      this.#bytes[shelf] -= trace.bytes;
      if (shelf === 'recent') this.#shelve(trace, trace.failed ? 'failed' : 'slow');
      else this.#traces.delete(trace.id);
    }
  }

  #shelve(trace: KeptTrace, shelf: Selection): void {
    trace.shelf = shelf;
    this.#shelves[shelf].add(trace);
    this.#bytes[shelf] += trace.bytes;
    this.#trim(shelf);
  }

  #leastSlow(): KeptTrace {
    const now = performance.now();
    let least: [KeptTrace, number] | undefined;
    for (const trace of this.#shelves.slow) {
      if (now - trace.began > SLOW_KEPT_FOR) return trace;
      const duration = trace.durationAt(now);
      if (least === undefined || duration < least[1]) least = [trace, duration];
    }
    return least![0];
  }
}
