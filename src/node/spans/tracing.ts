/** Tracing in one of two ways: with a tracer provider of ours, or beside the one that the application has. */
import { propagation } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import { BasicTracerProvider, type SpanProcessor } from '@opentelemetry/sdk-trace-base';
import { warn } from '../../diagnostics/faults.js';
import { microtask } from '../../probe/real-timers.js';
import { DEFAULTS, type Loaded } from '../../settings/load.js';
import type { Settings } from '../../settings/schema/schema.js';
import { claim, isTaken, watchRegistry } from '../../telemetry/context/api-registry.js';
import { ownHttp } from '../../telemetry/instrument/threads/worker-config.js';
import { ambientRules } from '../../telemetry/tracing/ambient.js';
import { copySpansWith } from '../../telemetry/tracing/sdk.js';
import { wishRecording } from '../../telemetry/tracing/tail/recording.js';
import { withoutData, type Exporter } from '../exporter.js';
import { debugHeaders, withDebugOverride } from '../http/debug-header.js';
import { instrumentHttp, type HttpExceptions } from '../http/instrumentation.js';
import { propagatorFor } from '../http/propagation.js';
import { recordingProvider } from '../sampling/recording-tracer.js';
import { samplerFor } from '../sampling/samplers.js';
import { prepareHandOver } from './hand-over.js';
import { spanCopier } from './span-copies.js';
import type { SpanPipeline } from './span-pipeline.js';
import { registerTracerProvider } from './tracer-registration.js';
import { warnAsOnlyTracer, warnBesideOtherTracer, warnOfEarlierInstrumentations } from './tracer-warnings.js';

type Undo = (() => void) | undefined;

interface Parts {
  readonly resource: Resource;
  /** Undefined with tracing off. */
  readonly pipeline: SpanPipeline | undefined;
  readonly http: HttpExceptions;
}

function record(settings: Settings | undefined): Undo {
  return wishRecording({ owner: 'process', settings, maxSpans: () => ambientRules().maxSpans });
}

export function ownProvider(
  settings: Settings,
  resource: Resource,
  spanProcessors: SpanProcessor[],
  replaced?: () => void,
): Undo[] {
  const sampler = samplerFor(settings.sampler);
  const provider = new BasicTracerProvider({
    resource,
    sampler: debugHeaders(settings).length === 0 ? sampler : withDebugOverride(sampler),
    spanProcessors,
  });
  const records = settings.tailSampling.enabled && settings.sampler.type !== 'never';
  const registered = records ? recordingProvider(provider, sampler) : provider;
  const handOver = prepareHandOver(registered);
  return [handOver, registerTracerProvider(registered, sampler, replaced), record(records ? settings : undefined)];
}

export function ownPropagator(settings: Settings): Undo {
  const report = (): void =>
    warn('the application has registered a propagator, so the propagation setting does not apply');
  const release = claim('propagation', {
    register: () => propagation.setGlobalPropagator(propagatorFor(settings.propagation)),
    unregister: () => propagation.disable(),
    // A tracer that comes with it has a warning of its own.
    replaced: () => microtask(() => isTaken('trace') || report()),
  });
  if (release === undefined) report();
  return release;
}

function besideOtherTracer(loaded: Loaded, { resource, pipeline }: Parts): Undo[] {
  const copied = pipeline?.processorsOfCopies() ?? [];
  warnBesideOtherTracer(loaded);
  if (pipeline === undefined) return [];
  const { settings } = loaded;
  // Kept traces would go to the other tracer's back end, and be billed there, so they have to be asked for.
  const records = settings.tailSampling.enabled && loaded.originOf('tailSampling', 'enabled') !== DEFAULTS;
  return [
    copied.length === 0 ? undefined : copySpansWith(spanCopier(resource, copied)),
    records ? record(settings) : undefined,
  ];
}

/** If the application registers its tracer later, ours gives way, and the result is as if that one had come first. */
export function startTracing(loaded: Loaded, parts: Parts): Exporter {
  const { settings } = loaded;
  const { resource, pipeline, http } = parts;
  const steps: Undo[] = [];
  const undo = (): void => {
    for (const step of steps.splice(0).reverse()) step?.();
  };
  const giveWay = (): void => {
    undo();
    warnOfEarlierInstrumentations(loaded);
    steps.push(...besideOtherTracer(loaded, parts));
  };
  try {
    if (isTaken('trace')) {
      steps.push(...besideOtherTracer(loaded, parts));
    } else {
      if (pipeline === undefined) steps.push(watchRegistry(() => isTaken('trace') && giveWay()));
      else steps.push(...ownProvider(settings, resource, pipeline.processors, giveWay));
      steps.push(ownPropagator(settings));
      steps.push(instrumentHttp(settings, http), () => (ownHttp.instrumented = false));
      ownHttp.instrumented = true;
      warnAsOnlyTracer(loaded, http.replaced);
    }
  } catch (error) {
    undo();
    throw error;
  }
  return withoutData(undo);
}
