import { fault } from '../diagnostics/faults.js';
import { clearTimeout, setTimeout, withTicksRunning } from '../probe/real-timers.js';
import { registry } from '../telemetry/metrics/registry.js';

/** Something that `startTelemetry()` has started. */
export interface Exporter {
  /** Sends the data that is waiting. */
  flush(): Promise<void>;
  /** Shuts down the objects that the application has given it. It is not called after a start that has failed. */
  end?(): Promise<void>;
  /** Stops at once, and releases every socket and timer. Data that has not been sent is counted as dropped. */
  close(): void;
}

/** For something that has nothing to send. */
export function withoutData(close: () => void): Exporter {
  return { flush: () => Promise.resolve(), close };
}

export function exportFailed(
  exporter: 'otlp-traces' | 'otlp-metrics' | 'span-exporters' | 'metric-readers' | 'statsd' | 'graphite',
  error: unknown,
): void {
  const { message, code } = Object(error) as { message?: string; code?: string };
  registry.process.exportsFailed.of(exporter).value++;
  fault('export', `${exporter}: an export failed`, message || code || error);
}

/** Resolves with whether `work` settled within `ms`. Never rejects. */
export function settledWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  const settled = new Promise<boolean>((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const done = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(done, done);
  });
  return withTicksRunning(settled);
}
