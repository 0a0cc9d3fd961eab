/** On a worker, sends each sampled span to the main thread when it has ended. */
import { SpanStatusCode, TraceFlags, type Context, type SpanContext } from '@opentelemetry/api';
import type { ReadableSpan, Span, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { warn } from '../../diagnostics/faults.js';
import { FlowContext } from '../../telemetry/context/flow-context.js';
import type { WireIds } from '../../telemetry/instrument/threads/protocol.js';
import { keepsExemplars, spansExported } from '../../telemetry/metrics/exemplars.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { useFineClock } from '../../telemetry/tracing/span-clock.js';
import type { Outbox } from './outbox.js';

/** The most spans that are remembered while they run, and while their export is awaited. Past that, the oldest go. */
const MAX_REMEMBERED = 4096;

function toWire({ traceId, spanId, traceFlags, traceState }: SpanContext): WireIds {
  return { traceId, spanId, traceFlags, traceState: traceState?.serialize() };
}

function remember<Key, Value>(map: Map<Key, Value>, key: Key, value: Value): void {
  if (map.set(key, value).size > MAX_REMEMBERED) map.delete(map.keys().next().value!);
}

export class SpanForwarder implements SpanProcessor {
  /** With the token of each one's flow. */
  readonly #running = new Map<ReadableSpan, string | undefined>();
  readonly #sent = new Map<string, Parameters<typeof spansExported>[0][0]>();

  constructor(private readonly outbox: Outbox) {}

  onStart(span: Span, parent: Context): void {
    useFineClock(span);
    const inTrace = parent instanceof FlowContext && parent.trace?.id === span.spanContext().traceId;
    remember(this.#running, span, inTrace ? parent.flow?.token : undefined);
  }

  onEnd(span: ReadableSpan): void {
    const [ids, token] = [span.spanContext(), this.#running.get(span)];
    this.#running.delete(span);
    if ((ids.traceFlags & TraceFlags.SAMPLED) === 0) return;
    if (this.outbox.full) {
      registry.process.spansDropped.of('queue-full').value++;
      return warn('spans of a worker thread are dropped, as the main thread does not take them fast enough');
    }
    const { name, kind: spanKind, startTime, endTime, attributes, status, events } = span;
    const { name: library, version } = span.instrumentationScope;
    this.outbox.add({
      kind: 'span',
      ...{ name, spanKind, startTime, endTime, attributes, status, events, token },
      ids: toWire(ids),
      parentId: span.parentSpanContext?.spanId,
      scope: { name: library, version },
      links: span.links.map((link) => ({ ids: toWire(link.context), attributes: link.attributes })),
    });
    if (keepsExemplars()) remember(this.#sent, ids.spanId, { spanContext: () => ids, endTime });
  }

  exported(spanId: string): void {
    const span = this.#sent.get(spanId);
    if (span !== undefined && this.#sent.delete(spanId)) spansExported([span]);
  }

  /** For a thread that ends. The children of these spans would otherwise be left without a parent. */
  endAll(): void {
    for (const span of [...this.#running.keys()] as Span[])
      span.setStatus({ code: SpanStatusCode.ERROR, message: 'Its thread has ended.' }).end();
  }

  forceFlush(): Promise<void> {
    return Promise.resolve();
  }

  shutdown(): Promise<void> {
    return Promise.resolve();
  }
}
