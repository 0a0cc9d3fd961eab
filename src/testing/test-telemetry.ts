import {
  BasicTracerProvider,
  type ReadableSpan,
  type Sampler,
  type SpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import pino, { type Logger } from 'pino';
import { reportTo, resetFaults } from '../diagnostics/faults.js';
import { alwaysSampler, RootSampler } from '../node/sampling/samplers.js';
import { checkNoTracerProvider, registerTracerProvider } from '../node/tracer-registration.js';
import { setProcessSettings } from '../settings/process-settings.js';
import { ensureContextManager } from '../telemetry/context/active.js';
import { throwOnBadMetrics } from '../telemetry/metrics/custom/owner.js';
import type { Labels } from '../telemetry/metrics/family.js';
import { prometheusText } from '../telemetry/metrics/readers/prometheus-text.js';
import { registry } from '../telemetry/metrics/registry.js';
import { recorded, treeOf, type RecordedSpan } from './recorded-span.js';

export interface TestTelemetryOptions {
  /** By default every trace is sampled. One that is not from `actorscope/node` stands for an application's own SDK. */
  sampler?: Sampler | undefined;
}

/** Telemetry in memory. */
export interface TestTelemetry {
  /** The spans that have ended, in the order in which they began. */
  spans(): RecordedSpan[];
  /** Their names, each indented by two spaces under its parent. */
  spanTree(): string[];
  /**
   * The sum of the series that have these labels, or undefined if there is none. The name is Prometheus's;
   * for a histogram, add `_count` or `_sum`.
   */
  metric(name: string, labels?: Labels): number | undefined;
  /** What Prometheus would read. */
  scrape(): string;
  /** Pass it as `instrument(system, { logger })`. It takes every level. */
  readonly logger: Logger;
  /** Its lines, with our own warnings and without time, pid and host name. */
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
 * Stands in for `startTelemetry()`, until `shutdown()`. It begins with no series but those of systems that are
 * running, and a bad name or tag in `metricsFor()` throws.
 */
export function startTestTelemetry({ sampler = alwaysSampler() }: TestTelemetryOptions = {}): TestTelemetry {
  checkNoTracerProvider('startTestTelemetry');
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
  const spans = (): RecordedSpan[] => begun.filter(({ ended }) => ended).map(recorded);

  ensureContextManager();
  const provider = new BasicTracerProvider({ sampler, spanProcessors: [processor] });
  const undo = [
    registerTracerProvider(provider, sampler instanceof RootSampler ? sampler : undefined),
    reportTo((message, err) => logger.warn({ err }, '%s', message)),
    () => throwOnBadMetrics(false),
  ];
  throwOnBadMetrics(true);
  registry.reset();
  resetFaults();
  setProcessSettings(undefined);

  return {
    spans,
    spanTree: () => treeOf(spans()),
    metric,
    scrape: () => [...prometheusText(registry.collect('all'))].join(''),
    logger,
    logs,
    shutdown() {
      for (const step of undo.splice(0)) step();
    },
  };
}
