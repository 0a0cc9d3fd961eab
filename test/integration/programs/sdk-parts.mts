// The parts of whichever SDK is installed fit our types, and ours fit its types.
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { ZipkinExporter } from '@opentelemetry/exporter-zipkin';
import type { Instrumentation } from '@opentelemetry/instrumentation';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { AlwaysOnSampler, type SpanProcessor } from '@opentelemetry/sdk-trace';
import { metricProducer } from 'actorscope';
import { rateLimitingSampler, startTelemetry } from 'actorscope/node';
import { startTestTelemetry } from 'actorscope/testing';

declare const instrumentation: Instrumentation, processor: SpanProcessor;
const reader = new PrometheusExporter({ metricProducers: [metricProducer()] });
new NodeSDK({ sampler: rateLimitingSampler(1), metricReaders: [reader] });
startTestTelemetry({ sampler: new AlwaysOnSampler() });
void startTelemetry({
  instrumentations: ['pg', instrumentation, [instrumentation]],
  spanProcessors: [processor],
  spanExporters: [new ZipkinExporter()],
  metricReaders: [reader],
});
// @ts-expect-error An exporter is not a processor.
void startTelemetry({ spanProcessors: [new ZipkinExporter()] });
