/** The meter provider, for the application's own instruments, and the export of all metrics over OTLP. */
import { metrics } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import { MeterProvider, PeriodicExportingMetricReader, type MetricReader } from '@opentelemetry/sdk-metrics';
import type { Settings } from '../settings/schema/schema.js';
import { metricProducer } from '../telemetry/metrics/readers/producer.js';
import { commonLabels } from './common-labels.js';
import { exportFailed, type Exporter } from './exporter.js';
import { OtlpMetricExporter } from './otlp/metric-exporter.js';
import { otlpTarget } from './otlp/target.js';
import { withoutTracing } from './without-tracing.js';

/** `prometheusReader` is the reader behind the Prometheus endpoint, if that endpoint is open. */
export function startMetrics(
  settings: Settings,
  resource: Resource,
  prometheusReader: MetricReader | undefined,
): Exporter & { readonly provider: MeterProvider | undefined } {
  const { otlp } = settings;
  const target = otlpTarget(otlp, 'metrics');
  const exporter = target && new OtlpMetricExporter(target, resource, otlp.metrics.temporality, commonLabels(settings));
  const pushReader =
    exporter &&
    new PeriodicExportingMetricReader({
      exporter,
      exportIntervalMillis: otlp.metrics.interval,
      metricProducers: [metricProducer()],
    });
  const readers = [prometheusReader, pushReader].filter((reader) => reader !== undefined);
  const provider = withoutTracing(() => new MeterProvider({ resource, readers }));
  // An application that has a meter provider of its own keeps it.
  const registered = readers.length > 0 && metrics.setGlobalMeterProvider(provider);
  return {
    provider: readers.length > 0 ? provider : undefined,
    flush: () => withoutTracing(() => pushReader?.forceFlush() ?? Promise.resolve()),
    close() {
      exporter?.close();
      if (registered) metrics.disable();
      provider.shutdown().catch((error: unknown) => exportFailed('otlp-metrics', error));
    },
  };
}
