/** The meter provider, for the application's own instruments, and the export of all metrics over OTLP. */
import { metrics } from '@opentelemetry/api';
import { ExportResultCode } from '@opentelemetry/core';
import { JsonMetricsSerializer, ProtobufMetricsSerializer } from '@opentelemetry/otlp-transformer';
import type { Resource } from '@opentelemetry/resources';
import {
  MeterProvider,
  PeriodicExportingMetricReader,
  type MetricReader,
  type PushMetricExporter,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import type { Settings } from '../settings/schema/schema.js';
import { metricProducer } from '../telemetry/metrics/readers/producer.js';
import { exportFailed, type Exporter } from './exporter.js';
import { OtlpClient } from './otlp/client.js';
import { otlpTarget, type OtlpTarget } from './otlp/target.js';
import { withoutTracing } from './without-tracing.js';

/**
 * Keeps a request to a few megabytes. A collector refuses a request that is too large, and since totals are cumulative,
 * every later export would be too large as well.
 */
const MAX_POINTS_PER_REQUEST = 4000;

function* splitIntoRequests({ resource, scopeMetrics }: ResourceMetrics): Generator<ResourceMetrics> {
  let part: ResourceMetrics = { resource, scopeMetrics: [] };
  let room = MAX_POINTS_PER_REQUEST;
  for (const { scope, metrics: all } of scopeMetrics) {
    for (const metric of all) {
      for (let from = 0; from < metric.dataPoints.length;) {
        const dataPoints = metric.dataPoints.slice(from, from + room);
        if (part.scopeMetrics.at(-1)?.scope !== scope) part.scopeMetrics.push({ scope, metrics: [] });
        part.scopeMetrics.at(-1)!.metrics.push({ ...metric, dataPoints } as typeof metric);
        from += dataPoints.length;
        if ((room -= dataPoints.length) > 0) continue;
        yield part;
        [part, room] = [{ resource, scopeMetrics: [] }, MAX_POINTS_PER_REQUEST];
      }
    }
  }
  if (part.scopeMetrics.length > 0) yield part;
}

function otlpReader(target: OtlpTarget, interval: number, closing: AbortSignal): MetricReader {
  const client = new OtlpClient(target, target.json ? JsonMetricsSerializer : ProtobufMetricsSerializer);
  closing.addEventListener('abort', () => client.close());
  // Totals are cumulative, so when collections pile up behind a slow collector, only the latest needs to be sent.
  let latest: ResourceMetrics | undefined;
  let sending: Promise<void> | undefined;

  async function sendLatest(): Promise<void> {
    while (latest !== undefined && !closing.aborted) {
      const collected = latest;
      latest = undefined;
      try {
        for (const part of splitIntoRequests(collected)) {
          const { rejectedDataPoints, errorMessage = '' } = (await client.send(part))?.partialSuccess ?? {};
          if (Number(rejectedDataPoints) > 0)
            exportFailed(
              'otlp-metrics',
              new Error(`The collector rejected ${rejectedDataPoints} points. ${errorMessage}`),
            );
        }
      } catch (error) {
        exportFailed('otlp-metrics', error);
      }
    }
  }

  const exporter: PushMetricExporter = {
    export(collected, done) {
      latest = collected;
      sending ??= sendLatest().finally(() => (sending = undefined));
      // Success is reported at once, because otherwise the reader would wait on a timer that keeps the process alive.
      done({ code: ExportResultCode.SUCCESS });
    },
    forceFlush: () => sending ?? Promise.resolve(),
    shutdown: () => Promise.resolve(),
  };
  return new PeriodicExportingMetricReader({
    exporter,
    exportIntervalMillis: interval,
    metricProducers: [metricProducer()],
  });
}

/** `prometheusReader` is the reader behind the Prometheus endpoint, if that endpoint is open. */
export function startMetrics(
  { otlp }: Settings,
  resource: Resource,
  prometheusReader: MetricReader | undefined,
): Exporter {
  const closing = new AbortController();
  const target = otlpTarget(otlp, 'metrics');
  const pushReader = target && otlpReader(target, otlp.metrics.interval, closing.signal);
  const readers = [prometheusReader, pushReader].filter((reader) => reader !== undefined);
  const provider = withoutTracing(() => new MeterProvider({ resource, readers }));
  // An application that has a meter provider of its own keeps it.
  const registered = readers.length > 0 && metrics.setGlobalMeterProvider(provider);
  return {
    flush: () => withoutTracing(() => pushReader?.forceFlush() ?? Promise.resolve()),
    close() {
      closing.abort();
      if (registered) metrics.disable();
      provider.shutdown().catch((error: unknown) => exportFailed('otlp-metrics', error));
    },
  };
}
