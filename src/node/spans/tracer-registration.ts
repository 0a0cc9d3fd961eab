import { trace, type TracerProvider } from '@opentelemetry/api';
import { activeTracer, setEarlySampler, type EarlySampler } from '../../telemetry/tracing/sdk.js';

export function checkNoTracerProvider(caller: string): void {
  if (activeTracer() === undefined) return;
  throw new Error(
    `${caller}() found a tracer provider registered already. If that is the application's own SDK, leave this call ` +
      'out, and give its metric reader metricProducer().',
  );
}

/** Registers the global tracer provider, and returns a function that unregisters it. */
export function registerTracerProvider(provider: TracerProvider, earlySampler: EarlySampler | undefined): () => void {
  if (!trace.setGlobalTracerProvider(provider)) {
    throw new Error(
      'The tracer provider could not be registered. Check for two versions with: npm ls @opentelemetry/api',
    );
  }
  setEarlySampler(earlySampler);
  return () => {
    setEarlySampler(undefined);
    trace.disable();
  };
}
