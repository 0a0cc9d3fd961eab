/** The caller's side of `broker.call`: its span, and the calls that no service has taken. */
import { SpanKind } from '@opentelemetry/api';
import { span } from '../../index.js';
import type { AdapterSystem } from '../adapter/index.js';
import type { Broker, Call } from './broker.js';
import { observedOutcome, withoutParameters } from './outcome.js';

/** One error passes through each retry and each enclosing call, and must count once. */
const counted = new WeakSet<object>();

/** Why the call of `action` was refused, if `error` says that it was. A full bulkhead is counted on its own node. */
function refusalIn(error: unknown, action: string): string | undefined {
  const { name, data } = Object(error) as { name?: unknown; data?: { action?: unknown; limit?: unknown } | null };
  if (data?.action !== action) return undefined;
  if (name === 'ServiceNotFoundError') return 'no-recipient';
  if (name === 'ServiceNotAvailableError') return 'unreachable';
  // Only the transit's error names a limit.
  return name === 'QueueIsFullError' && data.limit !== undefined ? 'refused' : undefined;
}

function countRefusal(system: AdapterSystem, action: string, error: unknown): void {
  const reason = refusalIn(error, action);
  if (reason === undefined || counted.has(error as object)) return;
  counted.add(error as object);
  const dot = action.lastIndexOf('.');
  system.deadLetter(
    { type: action.slice(dot + 1) },
    { reason, path: `/user/${dot < 0 ? action : action.slice(0, dot)}` },
  );
}

/**
 * The span makes a failure that the caller sees keep the caller's part of the trace, even if the caller catches it.
 * The method is wrapped directly, because a middleware's `call` hook is not told its broker.
 */
export function observeCalls(broker: Broker, system: () => AdapterSystem, withSpan: boolean): void {
  const next = broker.call.bind(broker);
  broker.call = (target, ...rest) => {
    const action = typeof target === 'string' ? target : target?.action?.name;
    if (action === undefined) return next(target, ...rest);
    // A span's name is also a label, and a name that no service has may come from a request.
    const name = `moleculer.call: ${broker.registry.getActionEndpoints(action) ? action : '(unknown)'}`;
    let original!: ReturnType<Call>;
    const outcome: ReturnType<Call> = observedOutcome(
      (work) => (withSpan ? span(name, work, { kind: SpanKind.CLIENT }) : work()),
      () => (original = next(target, ...rest)),
      (error) => (countRefusal(system(), action, error), withoutParameters(error)),
    );
    if (outcome !== original) outcome.ctx = original.ctx;
    return outcome;
  };
}
