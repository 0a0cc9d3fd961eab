import { TraceFlags } from '@opentelemetry/api';
import type { IExportTraceServiceResponse } from '@opentelemetry/otlp-transformer';
import type { ReadableSpan, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { warn } from '../../diagnostics/faults.js';
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import type { Settings } from '../../settings/schema/schema.js';
import { spansExported } from '../../telemetry/metrics/exemplars.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { exportFailed, type Exporter } from '../exporter.js';
import { withoutTracing } from '../without-tracing.js';
import { printable } from '../otlp/answers.js';
import type { Delivery } from '../otlp/client.js';

const DROP_CAUSES = {
  'queue-full': 'they come faster than the collector takes them. Sample less, or raise otlp.traces.max-queue-size',
  'export-failed': 'their export failed',
  rejected: 'the collector has rejected them',
  shutdown: 'they were not sent before shutdown-timeout ran out, or the process exited',
};

export interface SpanSender {
  /** Each span is in exactly one delivery. Never throws. */
  send(spans: ReadableSpan[]): AsyncIterable<Delivery<ReadableSpan, IExportTraceServiceResponse>>;
  close(): void;
  /** Why it is trying again, if it is. */
  readonly retryCause?: unknown;
}

/** Batches spans, one export at a time. Unlike the SDK's batch processor, it counts every span that it loses. */
export class SpanQueue implements SpanProcessor, Exporter {
  #queue: ReadableSpan[] = [];
  #sending = 0;
  /** How many of the spans that were ever queued have been sent or lost. */
  #done = 0;
  /** The pending flushes. Each resolves when `#done` reaches the number that is its key. */
  readonly #flushes = new Map<number, { promise: Promise<void>; resolve: () => void }>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    private readonly name: 'otlp-traces' | 'span-exporters',
    private readonly sender: SpanSender,
    private readonly settings: Settings['otlp']['traces'],
  ) {}

  get size(): number {
    return this.#queue.length + this.#sending;
  }

  onStart(): void {}

  onEnd(span: ReadableSpan): void {
    if ((span.spanContext().traceFlags & TraceFlags.SAMPLED) === 0) return;
    const { maxQueueSize, maxBatchSize } = this.settings;
    if (this.#closed || this.#queue.length >= maxQueueSize) return drop(1, this.#closed ? 'shutdown' : 'queue-full');
    const length = this.#queue.push(span);
    if (length === 1 || length === Math.min(maxBatchSize, maxQueueSize)) this.#schedule();
  }

  flush(): Promise<void> {
    if (this.size === 0) return Promise.resolve();
    const target = this.#done + this.size;
    if (!this.#flushes.has(target)) {
      let resolve!: () => void;
      this.#flushes.set(target, { promise: new Promise((done) => (resolve = done)), resolve });
    }
    const { promise } = this.#flushes.get(target)!;
    this.#schedule();
    return promise;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#timer);
    if (this.size > 0) drop(this.size, 'shutdown', (this.sender.retryCause as Error | undefined)?.message);
    this.sender.close();
    this.#queue = [];
    this.#settle(Infinity, 0);
  }

  forceFlush(): Promise<void> {
    return this.flush();
  }

  shutdown(): Promise<void> {
    return Promise.resolve(this.close());
  }

  /** Always exports from a timer, because encoding a batch takes milliseconds and must not delay `span.end()`. */
  #schedule(): void {
    if (this.#sending > 0 || this.#queue.length === 0) return;
    const { maxQueueSize, maxBatchSize, interval } = this.settings;
    const urgent = this.#flushes.size > 0 || this.#queue.length >= Math.min(maxBatchSize, maxQueueSize);
    clearTimeout(this.#timer);
    this.#timer = withoutTracing(() => setTimeout(() => void this.#send(), urgent ? 0 : interval).unref());
  }

  async #send(): Promise<void> {
    const batch = this.#queue.splice(0, this.settings.maxBatchSize);
    this.#sending = batch.length;
    for await (const delivery of this.sender.send(batch)) {
      if (this.#closed) return;
      const count = delivery.items.length;
      if (delivery.accepted) {
        // A collector does not say which spans it has rejected.
        if (!(Number(delivery.answer?.partialSuccess?.rejectedSpans) > 0)) spansExported(delivery.items);
        reportPartialSuccess(delivery.answer, count);
      } else {
        exportFailed(this.name, delivery.error);
        drop(count, 'export-failed');
      }
      this.#settle(this.#done + count, this.#sending - count);
      this.#schedule();
    }
  }

  #settle(done: number, sending: number): void {
    this.#done = done;
    this.#sending = sending;
    for (const [target, { resolve }] of this.#flushes) if (target <= done && this.#flushes.delete(target)) resolve();
  }
}

function reportPartialSuccess(answer: IExportTraceServiceResponse | undefined, sent: number): void {
  // In a JSON response, `rejectedSpans` is a string.
  const { rejectedSpans, errorMessage } = answer?.partialSuccess ?? {};
  const reason = errorMessage ? printable(String(errorMessage)) : undefined;
  if (Number(rejectedSpans) > 0) drop(Math.min(Number(rejectedSpans), sent), 'rejected', reason);
  else if (reason !== undefined) warn('otlp-traces: the collector has taken the spans, with a warning', reason);
}

function drop(count: number, reason: keyof typeof DROP_CAUSES, detail?: string): void {
  registry.process.spansDropped.of(reason).value += count;
  warn(`spans are dropped: ${DROP_CAUSES[reason]}`, detail);
}
