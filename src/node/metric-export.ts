/** The meter provider, for the application's own instruments, and the export of all metrics over OTLP. */
import { metrics } from '@opentelemetry/api';
import { ExportResultCode } from '@opentelemetry/core';
import { OTLPMetricExporter as JsonExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPMetricExporter as ProtobufExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import type { Resource } from '@opentelemetry/resources';
import {
  MeterProvider,
  PeriodicExportingMetricReader,
  type MetricReader,
  type PushMetricExporter,
} from '@opentelemetry/sdk-metrics';
import { metricProducer } from '../metrics/producer.js';
import type { Settings } from '../settings/schema.js';
import { exportFailed, type Exporter } from './exporter.js';
import { OtlpConnections, otlpUrl } from './otlp-connections.js';
import { unobserved } from './unobserved.js';

function otlpReader(otlp: Settings['otlp'], connections: OtlpConnections, closed: () => boolean): MetricReader {
  const inner = new (otlp.protocol === 'http/json' ? JsonExporter : ProtobufExporter)(connections.options);
  const exporter: PushMetricExporter = {
    export(collected, done) {
      if (closed()) return done({ code: ExportResultCode.SUCCESS });
      const deadline = setTimeout(
        () => connections.abort('The collector did not answer in time.'),
        otlp.timeout,
      ).unref();
      inner.export(collected, (result) => {
        clearTimeout(deadline);
        if (result.code !== ExportResultCode.SUCCESS) exportFailed('otlp-metrics', result.error);
        done(result);
      });
    },
    forceFlush: () => inner.forceFlush(),
    shutdown: () => inner.shutdown(),
    selectAggregationTemporality: (type) => inner.selectAggregationTemporality(type),
  };
  const { interval } = otlp.metrics;
  return new PeriodicExportingMetricReader({
    exporter,
    exportIntervalMillis: interval,
    exportTimeoutMillis: Math.min(interval, otlp.timeout),
    metricProducers: [metricProducer()],
  });
}

/** `scraped` is the reader behind the Prometheus endpoint. */
export function startMetrics({ otlp }: Settings, resource: Resource, scraped: MetricReader | undefined): Exporter {
  let closed = false;
  const url = otlpUrl(otlp, 'metrics');
  const connections = url === undefined ? undefined : new OtlpConnections(otlp, 'metrics', url);
  const pushed = connections && otlpReader(otlp, connections, () => closed);
  const readers = [scraped, pushed].filter((reader) => reader !== undefined);
  const provider = unobserved(() => new MeterProvider({ resource, readers }));
  // An application that has a meter provider of its own keeps it.
  const registered = readers.length > 0 && metrics.setGlobalMeterProvider(provider);
  return {
    flush: () => unobserved(() => pushed?.forceFlush() ?? Promise.resolve()),
    close() {
      closed = true;
      connections?.close();
      if (registered) metrics.disable();
      provider.shutdown().catch((error: unknown) => exportFailed('otlp-metrics', error));
    },
  };
}
