/** The process's context manager: the application's, or else one of ours. */
import { AsyncResource } from 'node:async_hooks';
import { context, propagation, ROOT_CONTEXT, type ContextManager } from '@opentelemetry/api';
import { warnOnce } from '../../../diagnostics/faults.js';
import { apiRegistry, claim, isSupported } from '../api-registry.js';
import { FastContextManager } from './fast-context-manager.js';

export function registerOurManager(): void {
  claim('context', {
    register: () => context.setGlobalContextManager(new FastContextManager().enable()),
    unregister: () => context.disable(),
  });
}

/** Whether our copy of the API ignores the registry, as it does one that an older minor version has made. */
export function isApiCutOff(): boolean {
  const { context: manager } = apiRegistry();
  const seen = (context as unknown as { _getContextManager?: () => unknown })._getContextManager?.() ?? manager;
  return manager !== undefined && seen !== manager;
}

export function checkApiVersion(): void {
  const { version } = apiRegistry();
  if (isSupported(version) || !isApiCutOff()) return;
  warnOnce(
    `OpenTelemetry was set up by @opentelemetry/api ${version}, which is older than 1.9. So actors get no spans from ` +
      'that SDK. Update what has brought it',
  );
}

/** Whether baggage stays active after `with` has returned, as under dd-trace's manager. A token would outlive its flow. */
export function leaksBaggage(manager: ContextManager): boolean {
  const marked = propagation.setBaggage(ROOT_CONTEXT, propagation.createBaggage({ 'actorscope.mark': { value: '1' } }));
  try {
    return new AsyncResource('actorscope').runInAsyncScope(() => {
      manager.with(marked, () => {});
      return propagation.getBaggage(manager.active())?.getEntry('actorscope.mark') !== undefined;
    });
  } catch {
    return false;
  }
}
