/** What a user is told where one of the two ways of tracing cannot do what the settings say. */
import { warnOnce } from '../../diagnostics/faults.js';
import type { Loaded } from '../../settings/load.js';
import { isApiCutOff } from '../../telemetry/context/managers/context-manager.js';
import { sentryClient } from '../../telemetry/instrument/other-tracers.js';

/** Those of `keys` that have been set for us. Another SDK reads the `OTEL_*` variables by itself. */
function given({ layers }: Loaded, ...keys: string[]): string[] {
  const ours = layers.flat().filter(({ origin }) => !origin.source.startsWith('OTEL_'));
  return keys.filter((key) => ours.some(({ path }) => path[0] === key));
}

export function warnBesideOtherTracer(loaded: Loaded): void {
  const unused = given(loaded, 'sampler', 'propagation', 'http', 'tags');
  if (unused.length > 0)
    warnOnce(
      `the application has a tracer of its own, on which these settings have no effect: ${unused.join(', ')}. Set that up there`,
    );
  const sentry = sentryClient()?.getOptions?.();
  if (loaded.settings.tracing.enabled && sentry !== undefined && !sentry.tracesSampleRate && !sentry.tracesSampler)
    warnOnce(
      'Sentry is the tracer and samples nothing, so there are no traces, and a request has no token. Give it a ' +
        "tracesSampleRate, or turn off its OpenTelemetry set-up and use asyncContext: 'sender'",
    );
}

/** OpenTelemetry's hook shows each module only to the instrumentations that were there when it first saw that module. */
export function warnOfEarlierInstrumentations({ settings }: Loaded): void {
  if (settings.instrumentations.length === 0) return;
  warnOnce(
    "another SDK has started after the setting `instrumentations` had loaded some, so that SDK's own may miss their " +
      'modules. Give all instrumentations to that SDK',
  );
}

/** `further` has the names of the application's instrumentations. */
export function warnAsOnlyTracer(loaded: Loaded, further: readonly string[]): void {
  if (
    given(loaded, 'http').length > 0 &&
    further.some((name) => /^@opentelemetry\/instrumentation-(http|undici)$/.test(name))
  )
    warnOnce(
      "the http settings do not apply to the application's own instrumentation of HTTP. Give it its options in code",
    );
  if (isApiCutOff())
    warnOnce(
      'an older @opentelemetry/api was used first, so HTTP requests pass no context on. Keep one version: ' +
        '`npm ls @opentelemetry/api` shows them',
    );
}
