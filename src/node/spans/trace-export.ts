/** The tracer provider, and the export of its spans. */
import type { Attributes } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import { BasicTracerProvider, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Settings } from '../../settings/schema/schema.js';
import { enableExemplars } from '../../telemetry/metrics/exemplars.js';
import { ambientRules } from '../../telemetry/tracing/ambient.js';
import { wishRecording } from '../../telemetry/tracing/tail/recording.js';
import { settledWithin, type Exporter } from '../exporter.js';
import { debugHeaders, withDebugOverride } from '../http/debug-header.js';
import { SpanQueue } from './span-queue.js';
import { otlpTarget } from '../otlp/target.js';
import { recordingProvider } from '../sampling/recording-tracer.js';
import { samplerFor } from '../sampling/samplers.js';
import { spanCorrections } from './span-corrections.js';
import { registerTracerProvider } from './tracer-registration.js';

/** Adds `tags` to every span, except where the span has an attribute of the same name. */
function taggingProcessor(tags: Attributes): SpanProcessor | undefined {
  const entries = Object.entries(tags);
  if (entries.length === 0) return undefined;
  return {
    onStart(span) {
      for (const [key, value] of entries) if (span.attributes[key] === undefined) span.setAttribute(key, value!);
    },
    onEnd() {},
    forceFlush: () => Promise.resolve(),
    shutdown: () => Promise.resolve(),
  };
}

export function startTracing(settings: Settings, resource: Resource, buffer: SpanProcessor | undefined): Exporter {
  const target = otlpTarget(settings.otlp, 'traces');
  const queue = target && new SpanQueue(target, settings.otlp.traces);
  const sampler = samplerFor(settings.sampler);
  const provider = new BasicTracerProvider({
    resource,
    sampler: debugHeaders(settings).length === 0 ? sampler : withDebugOverride(sampler),
    spanProcessors: [spanCorrections(buffer !== undefined), taggingProcessor(settings.tags), buffer, queue].filter(
      (processor) => processor !== undefined,
    ),
  });
  const records = settings.tailSampling.enabled && settings.sampler.type !== 'never';
  const unregister = registerTracerProvider(records ? recordingProvider(provider, sampler) : provider, sampler);
  const stopRecording = wishRecording({
    owner: 'process',
    settings: records ? settings : undefined,
    maxSpans: () => ambientRules().maxSpans,
  });

  const disableExemplars = queue !== undefined && settings.prometheus.enabled ? enableExemplars() : undefined;

  // Sends the queued spans of a program that ends without calling shutdown().
  const flushBeforeExit = (): void => {
    if (queue === undefined || queue.size === 0) return;
    void settledWithin(settings.shutdownTimeout, queue.flush()).then((sent) => sent || queue.close());
  };
  const dropOnExit = (): void => queue?.close();
  process.on('beforeExit', flushBeforeExit).on('exit', dropOnExit);

  return {
    flush: () => queue?.flush() ?? Promise.resolve(),
    close() {
      process.off('beforeExit', flushBeforeExit).off('exit', dropOnExit);
      stopRecording();
      disableExemplars?.();
      unregister();
      queue?.close();
    },
  };
}
