import { BasicTracerProvider, type ReadableSpan, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import pino, { type Logger } from 'pino';
import { reportTo, resetFaults } from '../diagnostics/faults.js';
import type { Sampler } from '../node/sampling/sampler.js';
import { alwaysSampler, RootSampler } from '../node/sampling/samplers.js';
import { registerTracerProvider } from '../node/spans/tracer-registration.js';
import { setProcessSettings } from '../settings/process-settings.js';
import { ensureContextManager } from '../telemetry/context/active.js';
import { blockWatch } from '../telemetry/instrument/blocks/block-watch.js';
import { throwOnBadMetrics } from '../telemetry/metrics/custom/owner.js';
import type { Labels } from '../telemetry/metrics/family.js';
import { prometheusText } from '../telemetry/metrics/readers/prometheus-text.js';
import { registry } from '../telemetry/metrics/registry.js';
import { threadSeries } from '../telemetry/metrics/threads/thread-series.js';
import { recorded, treeOf, type RecordedSpan } from './recorded-span.js';

/** The options of `startTestTelemetry()`. */
export interface TestTelemetryOptions {
  /**
   * By default every trace is sampled. A sampler that is not from `actorscope/node` is treated like the sampler of an
   * application's own SDK.
   */
  sampler?: Sampler | undefined;
}

/** Telemetry in memory. */
export interface TestTelemetry {
  /** The spans that have ended, in the order in which they began. */
  spans(): RecordedSpan[];
  /** The names of the ended spans, each indented by two spaces under its parent. */
  spanTree(): string[];
  /**
   * The sum of the series that have these labels, or undefined if there is none. `name` is the name that Prometheus
   * shows; for a histogram, add `_count` or `_sum`.
   */
  metric(name: string, labels?: Labels): number | undefined;
  /** What Prometheus would read. */
  scrape(): string;
  /** A logger to pass as `instrument(system, { logger })`. It writes lines of every level. */
  readonly logger: Logger;
  /** The lines of `logger`, which include actorscope's own warnings. They have no time, pid or host name. */
  readonly logs: readonly Readonly<Record<string, unknown>>[];
  shutdown(): void;
}

function metric(name: string, wanted: Labels = {}): number | undefined {
  const values = [...registry.collect('all').families].flatMap(([definition, points]) => {
    const part = name.startsWith(definition.name) ? name.slice(definition.name.length) : undefined;
    if (definition.type === 'histogram' && part === '')
      throw new TypeError(`${name} is a histogram. Add _count or _sum.`);
    if (definition.type === 'histogram' ? part !== '_count' && part !== '_sum' : part !== '') return [];
    return points
      .filter(({ labels }) => Object.entries(wanted).every(([label, value]) => (labels[label] ?? '') === value))
      .map(({ value }) => (typeof value === 'number' ? value : part === '_sum' ? value.sum : value.count));
  });
  return values.length === 0 ? undefined : values.reduce((sum, value) => sum + value);
}

/**
 * Replaces `startTelemetry()` in a test, until `shutdown()`. It clears all series except those of running systems, and
 * it makes a bad name or tag in `metricsFor()` throw.
 */
export function startTestTelemetry({ sampler = alwaysSampler() }: TestTelemetryOptions = {}): TestTelemetry {
  const begun: ReadableSpan[] = [];
  const processor: SpanProcessor = {
    onStart: (span) => void begun.push(span),
    onEnd() {},
    forceFlush: () => Promise.resolve(),
    shutdown: () => Promise.resolve(),
  };
  const logs: Record<string, unknown>[] = [];
  const destination = { write: (line: string) => void logs.push(JSON.parse(line) as Record<string, unknown>) };
  const logger = pino(
    { level: 'trace', base: null, timestamp: false, formatters: { level: (level) => ({ level }) } },
    destination,
  );
  const spans = (): RecordedSpan[] => (threadSeries.drain(), begun.filter(({ ended }) => ended).map(recorded));

  ensureContextManager();
  const provider = new BasicTracerProvider({ sampler, spanProcessors: [processor] });
  const unregister = registerTracerProvider(provider, sampler instanceof RootSampler ? sampler : undefined);
  if (unregister === undefined)
    throw new Error('startTestTelemetry() found a tracer provider registered already. Shut that one down first.');
  const undo = [
    unregister,
    reportTo((message, err) => logger.warn({ err }, '%s', message)),
    () => throwOnBadMetrics(false),
    () => (blockWatch.byDefault = true),
  ];
  blockWatch.byDefault = false;
  throwOnBadMetrics(true);
  registry.reset();
  resetFaults();
  setProcessSettings(undefined);

  return {
    spans,
    spanTree: () => treeOf(spans()),
    metric,
    scrape: () => prometheusText(registry.collect('all')),
    logger,
    get logs() {
      threadSeries.drain();
      return logs;
    },
    shutdown() {
      for (const step of undo.splice(0)) step();
    },
  };
}
