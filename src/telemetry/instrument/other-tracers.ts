/** What Sentry and dd-trace show of themselves on the global object. */

interface SentryClient {
  getOptions?(): { tracesSampleRate?: unknown; tracesSampler?: unknown };
}

interface Globals {
  __SENTRY__?: { version?: string } & Record<
    string,
    { defaultCurrentScope?: { getClient?(): SentryClient | undefined } } | undefined
  >;
  _ddtrace?: { _tracingInitialized?: boolean };
}

/** Undefined unless Sentry has been started. */
export function sentryClient(): SentryClient | undefined {
  const { __SENTRY__: sentry } = globalThis as Globals;
  return sentry?.[sentry.version!]?.defaultCurrentScope?.getClient?.();
}

export function isDatadogStarted(): boolean {
  return (globalThis as Globals)._ddtrace?._tracingInitialized === true;
}
