/** What we know of the SDK behind the global tracer provider. */
import {
  createContextKey,
  ProxyTracerProvider,
  trace,
  type Context,
  type Span,
  type SpanOptions,
  type Tracer,
  type TracerProvider,
} from '@opentelemetry/api';
import { apiRegistry, isSupported } from '../context/api-registry.js';

/** Our own sampler, which can be asked about a new trace before a span is built for it. */
export interface EarlySampler {
  /** `realTime` is a fresh reading of `performance.now()`, where the caller has one. */
  admits(operation: string, realTime?: number): boolean;
  toString(): string;
}

/** Is given each span that we have started, with the arguments of `startSpan`. Returns the copy, if it makes one. */
export type SpanCopier = (span: Span, name: string, options: SpanOptions, context: Context) => Span | undefined;

/** Marks the context of a root span that `admits` has accepted, so that the sampler does not charge for it twice. */
export const ADMITTED = createContextKey('actorscope.admitted');

/** The trace state of a trace that the debug header forced. */
export const DEBUG_STATE = { key: 'actorscope', value: 'debug' };

export const OUR_TRACER = 'actorscope';

const NO_PROVIDER = new ProxyTracerProvider().getDelegate();

let provider: TracerProvider = NO_PROVIDER;
let tracer: Tracer | undefined;
let earlySampler: EarlySampler | undefined;
let copier: SpanCopier | undefined;

/** Undefined while no SDK is registered. */
export function activeTracer(): Tracer | undefined {
  const { trace: found, version } = apiRegistry();
  const global = (found !== undefined && isSupported(version) ? found : trace.getTracerProvider()) as TracerProvider &
    Partial<ProxyTracerProvider>;
  const registered = global.getDelegate?.() ?? global;
  if (registered !== provider) {
    tracer = registered === NO_PROVIDER ? undefined : registered.getTracer(OUR_TRACER);
    provider = registered;
  }
  return tracer;
}

export function activeEarlySampler(): EarlySampler | undefined {
  return earlySampler;
}

export function setEarlySampler(next: EarlySampler | undefined): void {
  earlySampler = next;
}

/** Set while `startTelemetry()` runs beside another tracer. */
export function activeCopier(): SpanCopier | undefined {
  return copier;
}

/** Returns a function that undoes it. */
export function copySpansWith(next: SpanCopier): () => void {
  copier = next;
  return () => (copier = undefined);
}

export function isDebug(span: Span | undefined): boolean {
  return span?.spanContext().traceState?.get(DEBUG_STATE.key) === DEBUG_STATE.value;
}
