import { ExportResultCode } from '@opentelemetry/core';
import type { ReadableSpan, SpanExporter } from '@opentelemetry/sdk-trace-base';
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import type { Settings } from '../../settings/schema/schema.js';
import { exportFailed } from '../exporter.js';
import type { Delivery } from '../otlp/client.js';
import type { SpanSender } from '../spans/span-queue.js';
import { withoutTracing } from '../without-tracing.js';
import { addAddressIfZipkin } from './zipkin.js';

/** Puts one of the application's exporters behind our queue, which counts every span that is lost. */
export class ExporterSender implements SpanSender {
  readonly #timeout: number;

  constructor(
    private readonly exporter: SpanExporter,
    { traces, timeout }: Settings['otlp'],
  ) {
    this.#timeout = traces.timeout ?? timeout;
    addAddressIfZipkin(exporter);
  }

  async *send(items: ReadableSpan[]): AsyncGenerator<Delivery<ReadableSpan, never>> {
    try {
      await this.#export(items);
    } catch (error) {
      yield { items, accepted: false, error };
      return;
    }
    yield { items, accepted: true, answer: undefined };
  }

  /** An export that is under way cannot be stopped. */
  close(): void {}

  /** For an exporter that has a buffer of its own. Neither this nor `shutdown` rejects. */
  flush(): Promise<void> {
    return this.#attempt(() => this.exporter.forceFlush?.());
  }

  shutdown(): Promise<void> {
    return this.#attempt(() => this.exporter.shutdown());
  }

  async #attempt(work: () => Promise<void> | undefined): Promise<void> {
    try {
      await withoutTracing(work);
    } catch (error) {
      exportFailed('span-exporters', error);
    }
  }

  #export(spans: ReadableSpan[]): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve, reject) => {
      const fail = (cause: string): void => reject(new Error(`${this.exporter.constructor.name} ${cause}`));
      timer = setTimeout(fail, this.#timeout, `has not answered within ${this.#timeout} ms.`).unref();
      this.exporter.export(spans, ({ code, error }) =>
        code === ExportResultCode.SUCCESS ? resolve() : fail(`has failed. ${error?.message ?? ''}`.trim()),
      );
    }).finally(() => clearTimeout(timer));
  }
}
