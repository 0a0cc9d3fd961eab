/** The main thread's settings and set-up, in the form in which a worker gets them. */
import { cloneableSettings } from '../../../diagnostics/cloneable.js';
import { warnOnce } from '../../../diagnostics/faults.js';
import type { Loaded } from '../../../settings/load.js';
import { processSettings } from '../../../settings/process-settings.js';
import { showKey } from '../../../settings/schema/nodes.js';
import { root } from '../../../settings/schema/schema.js';
import { systemShape } from '../../../settings/schema/system-schema.js';
import type { Assignment } from '../../../settings/sources/layer.js';
import { internal, mayChangeMessages, symbolsOf, type AnyLogger } from '../../logging/pino-internals.js';
import { keepsExemplars } from '../../metrics/exemplars.js';
import { activeEarlySampler, activeTracer } from '../../tracing/sdk.js';
import { takesSpanIds } from '../../tracing/tail/build-span.js';
import { activeRecorder } from '../../tracing/tail/recording.js';
import { reportsAreHeard } from '../events/reports.js';
import type { LoggerConfig, ProcessConfig } from './protocol.js';

/** Whether `startTelemetry()` has instrumented HTTP on this thread. */
export const ownHttp = { instrumented: false };

/** The main thread applies these itself. A worker is there to be kept busy, so its blocks are not reported. */
const OF_THE_MAIN_THREAD = ['logger', 'meterProvider', 'watchFile', 'thresholds.eventLoop'];

export function layersForWorker({ layers, settings }: Loaded): Assignment[][] {
  if (settings.meterProvider !== undefined)
    warnOnce('a meterProvider gets no histograms from worker threads. Use startTelemetry() or metricProducer()');
  const left = new Set(OF_THE_MAIN_THREAD);
  const copies = layers.map((layer) =>
    layer
      .filter(({ path }) => path[0]! in systemShape && !OF_THE_MAIN_THREAD.includes(path.join('.')))
      .map((assignment) => ({
        ...assignment,
        value: cloneableSettings(assignment.value, showKey(root, assignment.path)),
      })),
  );
  // A setting that is a function cannot be sent, and its values in lower layers are left out too. The function may be there
  // to hide secrets, which the value that it has overridden would show.
  for (const { path, value } of copies.flat()) if (value === undefined) left.add(path.join('.'));
  if (left.has('tracing.filter')) left.add('tracing.messageFormat');
  return copies.map((layer) => layer.filter(({ path }) => !left.has(path.join('.'))));
}

function takesSpans(): boolean {
  const tracer = activeTracer();
  if (tracer === undefined || takesSpanIds(tracer)) return tracer !== undefined;
  warnOnce("the tracer is not OpenTelemetry's SDK, and cannot take spans from worker threads. Actors there get none");
  return false;
}

/** `threads` is the number of workers that share one more budget like the main thread's. */
export function processConfig(threads: number): ProcessConfig {
  const { sampler, tailSampling, tracing, metrics, http, propagation, mdc } = processSettings();
  const recorded = activeRecorder()?.settings;
  // The test kit has a sampler that no setting describes.
  const fixed = (['always', 'never'] as const).find((type) => type === activeEarlySampler()?.toString());
  const settings: ProcessConfig['settings'] = {
    sampler: { ...sampler, type: fixed ?? sampler.type, tracesPerSecond: sampler.tracesPerSecond / threads },
    tailSampling:
      recorded === undefined
        ? { ...tailSampling, enabled: false }
        : { ...recorded, maxMemory: recorded.maxMemory / threads, tracesPerSecond: recorded.tracesPerSecond / threads },
    ...{ tracing, metrics, http, propagation, mdc },
  };
  return {
    settings: cloneableSettings(settings) as typeof settings,
    wants: { spans: takesSpans(), http: ownHttp.instrumented, exemplars: keepsExemplars(), reports: reportsAreHeard() },
  };
}

export function loggerConfig(logger: AnyLogger): LoggerConfig {
  const levels = { ...logger.levels.values };
  const compare = internal<(level: number, threshold: number) => boolean>(logger, symbolsOf(logger)!.levelComp);
  const values = Object.values(levels);
  const passes = values.flatMap((level) =>
    values.filter((threshold) => compare?.(level, threshold) ?? level >= threshold).map((it) => `${level} ${it}`),
  );
  return { levels, level: logger.level, passes, scrubs: mayChangeMessages(logger) };
}
