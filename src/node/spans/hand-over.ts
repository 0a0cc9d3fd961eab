import { trace, type Tracer, type TracerProvider } from '@opentelemetry/api';

type Methods = Record<keyof Tracer, (...parameters: unknown[]) => unknown>;

/**
 * A library keeps the tracer that it has got, even from a provider that is then replaced. OpenTelemetry's NodeSDK does so
 * for its instrumentations just before it registers. The result makes all tracers of `provider` ask the
 * global one instead, which is also what they need after a restart.
 */
export function prepareHandOver(provider: TracerProvider): () => void {
  const getTracer = provider.getTracer.bind(provider);
  const given = new Map<Tracer, Parameters<TracerProvider['getTracer']>>();
  provider.getTracer = (...scope) => {
    const tracer = getTracer(...scope);
    given.set(tracer, scope);
    return tracer;
  };

  return () => {
    for (const [tracer, scope] of given) {
      const old = tracer as unknown as Methods;
      for (const name of ['startSpan', 'startActiveSpan'] as const) {
        const own = old[name].bind(old);
        old[name] = (...parameters) => {
          const next = trace.getTracerProvider().getTracer(...scope) as unknown as Methods;
          return next === old ? own(...parameters) : next[name](...parameters);
        };
      }
    }
  };
}
