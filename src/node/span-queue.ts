import { TraceFlags } from '@opentelemetry/api';
import { ExportResultCode } from '@opentelemetry/core';
import type { ReadableSpan, SpanExporter, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { warn } from '../diagnostics/faults.js';
import { registry } from '../metrics/registry.js';
import type { Settings } from '../settings/schema.js';
import { exportFailed, type Exporter } from './exporter.js';
import type { OtlpConnections } from './otlp-connections.js';
import { unobserved } from './unobserved.js';

/** An export that has outlasted its timeout by this factor is cut off. Until then the exporter may name the cause. */
const GRACE = 1.2;

const DROP_CAUSES = {
  'queue-full': 'they come faster than the collector takes them. Sample less, or raise otlp.traces.max-queue-size',
  'export-failed': 'their export failed',
  shutdown: 'they were not sent before the end. Await shutdown(), or raise shutdown-timeout',
};

/** Batches spans, one export at a time. Unlike the SDK's batch processor, it counts every span that it loses. */
export class SpanQueue implements SpanProcessor, Exporter {
  #queue: ReadableSpan[] = [];
  #sending = 0;
  /** Spans that have been sent or lost, of those that were queued. */
  #done = 0;
  /** Each waits until `#done` has reached its key. */
  readonly #flushes = new Map<number, { promise: Promise<void>; resolve: () => void }>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(
    private readonly exporter: SpanExporter,
    private readonly connections: OtlpConnections,
    private readonly settings: Settings['otlp'],
  ) {}

  get size(): number {
    return this.#queue.length + this.#sending;
  }

  onStart(): void {}

  onEnd(span: ReadableSpan): void {
    if ((span.spanContext().traceFlags & TraceFlags.SAMPLED) === 0) return;
    const { maxQueueSize, maxBatchSize } = this.settings.traces;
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
    this.connections.close();
    if (this.size > 0) drop(this.size, 'shutdown');
    this.#queue = [];
    this.#settle(Infinity);
  }

  forceFlush(): Promise<void> {
    return this.flush();
  }

  shutdown(): Promise<void> {
    return Promise.resolve(this.close());
  }

  /** Never exports on the stack of the span that ended: encoding a batch takes milliseconds. */
  #schedule(): void {
    if (this.#sending > 0 || this.#queue.length === 0) return;
    const { maxQueueSize, maxBatchSize, interval } = this.settings.traces;
    const urgent = this.#flushes.size > 0 || this.#queue.length >= Math.min(maxBatchSize, maxQueueSize);
    clearTimeout(this.#timer);
    this.#timer = unobserved(() => setTimeout(this.#send, urgent ? 0 : interval).unref());
  }

  readonly #send = (): void => {
    const batch = this.#queue.splice(0, this.settings.traces.maxBatchSize);
    const cutOff = (): void => this.connections.abort('The collector did not finish its answer in time.');
    const deadline = setTimeout(cutOff, Math.min(this.settings.timeout * GRACE, 2 ** 31 - 1)).unref();
    const sent = (failed: boolean, error: unknown): void => {
      clearTimeout(deadline);
      if (this.#closed) return;
      if (failed) {
        exportFailed('otlp-traces', error);
        drop(this.#sending, 'export-failed');
      }
      this.#settle(this.#done + this.#sending);
      this.#schedule();
    };
    this.#sending = batch.length;
    try {
      this.exporter.export(batch, ({ code, error }) => sent(code !== ExportResultCode.SUCCESS, error));
    } catch (error) {
      sent(true, error);
    }
  };

  #settle(done: number): void {
    this.#done = done;
    this.#sending = 0;
    for (const [target, { resolve }] of this.#flushes) if (target <= done && this.#flushes.delete(target)) resolve();
  }
}

function drop(count: number, reason: keyof typeof DROP_CAUSES): void {
  registry.process.spansDropped.of(reason).value += count;
  warn(`spans are dropped: ${DROP_CAUSES[reason]}`);
}
