/** What a span passes through, from its start to its export. */
import type { Attributes } from '@opentelemetry/api';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import type { SpanExporter, SpanProcessor } from '@opentelemetry/sdk-trace-base';
import type { Loaded } from '../../settings/load.js';
import { isDatadogStarted, sentryClient } from '../../telemetry/instrument/other-tracers.js';
import { enableExemplars } from '../../telemetry/metrics/exemplars.js';
import { settledWithin, type Exporter } from '../exporter.js';
import { contained } from '../extensions/span-processors.js';
import { ExporterSender } from '../extensions/span-exporters.js';
import { OtlpClient } from '../otlp/client.js';
import { otlpTarget } from '../otlp/target.js';
import { spanCorrections } from './span-corrections.js';
import { SpanQueue } from './span-queue.js';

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

function otlpQueue({ settings: { otlp } }: Loaded): SpanQueue | undefined {
  const target = otlpTarget(otlp, 'traces');
  if (target === undefined) return undefined;
  const client = new OtlpClient(target, target.json ? JsonTraceSerializer : ProtobufTraceSerializer);
  return new SpanQueue('otlp-traces', client, otlp.traces);
}

/** Another SDK reads the `OTEL_*` variables too, and sends its spans there by itself. Sentry and dd-trace do not. */
function hasOwnEndpoint(loaded: Loaded): boolean {
  if (sentryClient() !== undefined || isDatadogStarted()) return true;
  const path = loaded.settings.otlp.traces.url === null ? ['endpoint'] : ['traces', 'url'];
  return !loaded.originOf('otlp', ...path).source.startsWith('OTEL_');
}

export interface SpanPipeline extends Exporter {
  readonly processors: SpanProcessor[];
  /** For the copies of spans that another tracer has made. Empty if nothing would read them. */
  processorsOfCopies(): SpanProcessor[];
}

export function startSpanPipeline(loaded: Loaded, buffer: SpanProcessor | undefined): SpanPipeline {
  const { settings } = loaded;
  const otlp = otlpQueue(loaded);
  const senders = ((settings.spanExporters ?? []) as SpanExporter[]).map((it) => new ExporterSender(it, settings.otlp));
  const exporters = senders.map((sender) => new SpanQueue('span-exporters', sender, settings.otlp.traces));
  const queues = [...(otlp === undefined ? [] : [otlp]), ...exporters];
  const further = ((settings.spanProcessors ?? []) as SpanProcessor[]).map(contained);
  const first = [spanCorrections(buffer !== undefined || further.length > 0), taggingProcessor(settings.tags)];
  const readers = [...further, buffer, ...queues].filter((processor) => processor !== undefined);
  const chain = (last: SpanProcessor[]): SpanProcessor[] => [...first.filter((it) => it !== undefined), ...last];
  const disableExemplars = queues.length > 0 && settings.prometheus.enabled ? enableExemplars() : undefined;

  // These send the waiting spans of a program that ends without calling shutdown().
  const flushQueues = (): void => {
    for (const queue of queues.filter(({ size }) => size > 0))
      void settledWithin(settings.shutdownTimeout, queue.flush()).then((sent) => sent || queue.close());
  };
  const flushFurther = (): void => further.forEach((processor) => void processor.forceFlush());
  const closeQueues = (): void => queues.forEach((queue) => queue.close());
  // A processor does not say whether it holds spans, and each flush may keep the process for another round.
  process.on('beforeExit', flushQueues).once('beforeExit', flushFurther).on('exit', closeQueues);

  return {
    processors: chain(readers),
    processorsOfCopies() {
      const wanted = readers.filter((reader) => reader !== otlp || hasOwnEndpoint(loaded));
      return wanted.length === 0 ? [] : chain(wanted);
    },
    async flush() {
      await Promise.all([...further, ...queues].map((processor) => processor.forceFlush()));
      await Promise.all(senders.map((sender) => sender.flush()));
    },
    end: async () => void (await Promise.all([...further, ...senders].map((it) => it.shutdown()))),
    close() {
      process.off('beforeExit', flushQueues).off('beforeExit', flushFurther).off('exit', closeQueues);
      disableExemplars?.();
      closeQueues();
    },
  };
}
