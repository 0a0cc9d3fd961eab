import { PeriodicExportingMetricReader, type PushMetricExporter } from '@opentelemetry/sdk-metrics';
import { clearInterval, setInterval } from '../../probe/real-timers.js';
import { exportFailed } from '../exporter.js';

/** The SDK's periodic reader, on an interval that a test's fake timers neither count nor run. */
export class PushReader extends PeriodicExportingMetricReader {
  #timer: NodeJS.Timeout | undefined;
  #exporting = false;

  constructor(
    exporter: PushMetricExporter,
    private readonly interval: number,
  ) {
    super({ exporter, exportIntervalMillis: interval });
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  protected override onInitialized(): void {
    this.#timer = setInterval(() => void this.#export(), this.interval).unref();
  }

  /** The SDK would collect once more, for an exporter that has been flushed. */
  protected override onShutdown(): Promise<void> {
    this.stop();
    return Promise.resolve();
  }

  /** Behind a slow collector a round is left out, and the next one has its totals. */
  async #export(): Promise<void> {
    if (this.#exporting) return;
    this.#exporting = true;
    await this.forceFlush().catch((error: unknown) => exportFailed('otlp-metrics', error));
    this.#exporting = false;
  }
}
