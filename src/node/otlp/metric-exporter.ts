import { ExportResultCode, type ExportResult } from '@opentelemetry/core';
import {
  JsonMetricsSerializer,
  ProtobufMetricsSerializer,
  type IExportMetricsServiceResponse,
} from '@opentelemetry/otlp-transformer';
import type { Resource } from '@opentelemetry/resources';
import type { PushMetricExporter, ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { warn } from '../../diagnostics/faults.js';
import type { Labels } from '../../telemetry/metrics/family.js';
import { labelled } from '../common-labels.js';
import { exportFailed } from '../exporter.js';
import { printable } from './answers.js';
import { OtlpClient } from './client.js';
import { Deltas } from '../../telemetry/metrics/readers/deltas.js';
import { pointsIn, scopesOf, type MetricPoint } from '../../telemetry/metrics/readers/points.js';
import type { OtlpTarget } from './target.js';

/** Encoding blocks the event loop, so no more points than this are encoded at once. */
const MAX_POINTS_PER_REQUEST = 4000;

/** Totals outlive a `shutdown()`, so what has been sent of them is remembered for the process, or it would count twice. */
const deltas = new Deltas();

function reportPartialSuccess(answer: IExportMetricsServiceResponse | undefined): void {
  const { rejectedDataPoints, errorMessage } = answer?.partialSuccess ?? {};
  const reason = errorMessage ? printable(String(errorMessage)) : '';
  if (Number(rejectedDataPoints) > 0)
    exportFailed('otlp-metrics', new Error(`The collector rejected ${rejectedDataPoints} points. ${reason}`));
  else if (reason !== '') warn('otlp-metrics: the collector has taken the metrics, with a warning', reason);
}

/** Takes cumulative collections. When they pile up behind a slow collector, only the latest needs to be sent. */
export class OtlpMetricExporter implements PushMetricExporter {
  readonly #client: OtlpClient<MetricPoint, IExportMetricsServiceResponse>;
  readonly #deltas: Deltas | undefined;
  #latest: ResourceMetrics | undefined;
  #sending: Promise<void> | undefined;
  #closed = false;

  constructor(
    target: OtlpTarget,
    resource: Resource,
    temporality: 'cumulative' | 'delta',
    private readonly labels: Labels = {},
  ) {
    const serializer = target.json ? JsonMetricsSerializer : ProtobufMetricsSerializer;
    this.#deltas = temporality === 'delta' ? deltas : undefined;
    this.#client = new OtlpClient(target, {
      serializeRequest: (points) => serializer.serializeRequest({ resource, scopeMetrics: scopesOf(points) }),
      deserializeResponse: (body) => serializer.deserializeResponse(body),
    });
  }

  export(collected: ResourceMetrics, done: (result: ExportResult) => void): void {
    const scopeMetrics = collected.scopeMetrics.map(({ scope, metrics }) => ({
      scope,
      metrics: metrics.map((it) => labelled(it, this.labels)),
    }));
    this.#latest = { ...collected, scopeMetrics };
    this.#sending ??= this.#sendLatest().finally(() => (this.#sending = undefined));
    // Success is reported at once, because otherwise the reader would wait on a timer that keeps the process alive.
    done({ code: ExportResultCode.SUCCESS });
  }

  forceFlush(): Promise<void> {
    return this.#sending ?? Promise.resolve();
  }

  shutdown(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {
    this.#closed = true;
    this.#client.close();
  }

  async #sendLatest(): Promise<void> {
    while (this.#latest !== undefined && !this.#closed) {
      const totals = pointsIn(this.#latest);
      this.#latest = undefined;
      const points = this.#deltas?.of(totals) ?? totals;
      const batches: MetricPoint[][] = [];
      while (points.length > 0) batches.push(points.splice(0, MAX_POINTS_PER_REQUEST));
      for await (const delivery of this.#client.send(...batches)) {
        if (!delivery.accepted) {
          exportFailed('otlp-metrics', delivery.error);
          continue;
        }
        this.#deltas?.accept(delivery.items);
        reportPartialSuccess(delivery.answer);
      }
    }
  }
}
