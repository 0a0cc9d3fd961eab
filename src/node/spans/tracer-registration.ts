import { trace, type TracerProvider } from '@opentelemetry/api';
import { claim } from '../../telemetry/context/api-registry.js';
import { setEarlySampler, type EarlySampler } from '../../telemetry/tracing/sdk.js';

/**
 * Registers the global tracer provider, and returns a function that unregisters it; undefined if there is one already.
 * `replaced` is called if the application registers its own later.
 */
export function registerTracerProvider(
  provider: TracerProvider,
  earlySampler: EarlySampler | undefined,
  replaced?: () => void,
): (() => void) | undefined {
  const release = claim('trace', {
    register: () => trace.setGlobalTracerProvider(provider),
    unregister: () => trace.disable(),
    replaced() {
      setEarlySampler(undefined);
      replaced?.();
    },
  });
  if (release === undefined) return undefined;
  setEarlySampler(earlySampler);
  return () => {
    setEarlySampler(undefined);
    release();
  };
}
