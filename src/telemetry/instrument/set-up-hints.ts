/** Warnings about set-ups in which we work, but the user would not get what they expect. */
import { warnOnce } from '../../diagnostics/faults.js';
import { scheduleDetached } from '../../probe/async-context.js';
import { microtask, setTimeout } from '../../probe/real-timers.js';
import { registeredManager } from '../context/active.js';
import { FlowContext } from '../context/flow-context.js';
import { isDatadogStarted, sentryClient } from './other-tracers.js';

/** A library whose context manager is registered keeps its scope in OpenTelemetry's context, which follows each message. */
function libraryWithOwnScope(): string | undefined {
  if (sentryClient() !== undefined && !('getAsyncLocalStorageLookup' in (registeredManager() ?? {}))) return "Sentry's";
  return isDatadogStarted() && !('_store' in (registeredManager() ?? {})) ? "Datadog's" : undefined;
}

/** For a system whose handlers start in an empty async context. */
export function hintAtLostScope(): void {
  try {
    const owner = libraryWithOwnScope();
    if (owner === undefined) return;
    warnOnce(
      `${owner} scope does not follow a message into its handler, so what it reports from there has no user or request. ` +
        "new ActorSystem(name, { asyncContext: 'sender' }) carries it, but also a database transaction that is kept there",
    );
  } catch {
    // Their globals are not as we know them, so there is nothing that we could tell.
  }
}

/** For an application that starts Sentry or dd-trace after its last spawn. */
export function hintAtLostScopeLater(): void {
  microtask(hintAtLostScope);
  scheduleDetached(() => setTimeout(hintAtLostScope, 5000).unref());
}

/**
 * People name a class `A` or `DB`, but hardly `e` or `tN`. And a minifier that has renamed a class of ours has renamed the
 * application's too, as they are in one bundle.
 */
export function hintAtMinifiedName(className: string): void {
  if (FlowContext.name.length > 3 && !(className.length <= 2 && /^[a-z_$]/.test(className))) return;
  warnOnce(
    'class names look minified, and they are what metrics and spans are named by. Keep them: --keep-names for esbuild, ' +
      'keep_classnames for Terser and SWC',
  );
}
