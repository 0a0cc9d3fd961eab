/** The meter provider, for the application's own instruments, and the export of all metrics through its readers. */
import { metrics } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import { MeterProvider, type MetricReader } from '@opentelemetry/sdk-metrics';
import type { Settings } from '../settings/schema/schema.js';
import { claim } from '../telemetry/context/api-registry.js';
import type { Deltas } from '../telemetry/metrics/readers/deltas.js';
import { noteOutlet } from '../telemetry/metrics/readers/outlets.js';
import { addToReaders } from '../telemetry/metrics/readers/sdk-readers.js';
import { commonLabels } from './common-labels.js';
import { exportFailed, type Exporter } from './exporter.js';
import { OtlpMetricExporter } from './otlp/metric-exporter.js';
import { PushReader } from './otlp/push-reader.js';
import { otlpTarget } from './otlp/target.js';
import { withoutTracing } from './without-tracing.js';

/** Totals outlive a `shutdown()`. So after a restart, a reader goes on from what the one in its place has sent. */
const deltas: Deltas[] = [];

/** `prometheusReader` is the reader behind the Prometheus endpoint, if that endpoint is open. It reads ours by itself. */
export function startMetrics(
  settings: Settings,
  resource: Resource,
  prometheusReader: MetricReader | undefined,
): Exporter & { readonly provider: MeterProvider | undefined } {
  const { otlp } = settings;
  const target = otlpTarget(otlp, 'metrics');
  const exporter = target && new OtlpMetricExporter(target, resource, otlp.metrics.temporality, commonLabels(settings));
  const pushReader = exporter && new PushReader(exporter, otlp.metrics.interval);
  const further = (settings.metricReaders ?? []) as MetricReader[];
  const readers = [prometheusReader, pushReader, ...further].filter((reader) => reader !== undefined);
  if (readers.length === 0) return { provider: undefined, flush: () => Promise.resolve(), close() {} };

  const provider = withoutTracing(() => new MeterProvider({ resource, readers }));
  addToReaders(provider, { except: prometheusReader, deltas });
  noteOutlet();
  // An application that has a meter provider of its own keeps it.
  const unregister = claim('metrics', {
    register: () => metrics.setGlobalMeterProvider(provider),
    unregister: () => metrics.disable(),
  });
  const failed = (error: unknown): void => exportFailed(further.length > 0 ? 'metric-readers' : 'otlp-metrics', error);
  const flushed = [pushReader, ...further].filter((reader) => reader !== undefined);
  return {
    provider,
    flush: async () =>
      void (await withoutTracing(() => Promise.all(flushed.map((reader) => reader.forceFlush().catch(failed))))),
    end: () => withoutTracing(() => provider.shutdown()).catch(failed),
    close() {
      exporter?.close();
      pushReader?.stop();
      unregister?.();
    },
  };
}
