/** Calls that switch to another protocol, as a WebSocket's handshake does. Their socket outlives them. */
import type { ClientRequest, IncomingMessage, RequestOptions } from 'node:http';
import { context, ROOT_CONTEXT, type Span } from '@opentelemetry/api';
import { microtask } from '../../probe/real-timers.js';
import type { HttpMetrics } from './metrics.js';

export type Method = (this: unknown, ...parameters: unknown[]) => unknown;

function asksForUpgrade(options: unknown): boolean {
  for (const name in (options as RequestOptions | undefined)?.headers as object | undefined)
    if (name.length === 'upgrade'.length && name.toLowerCase() === 'upgrade') return true;
  return false;
}

/**
 * Wraps Node's own `request`, beneath the instrumentation. A socket keeps the context in which it was made. So if that were
 * the handshake's, every message that ever arrives would be a child of the handshake's span.
 */
export function upgradingOutsideFlows(request: Method): Method {
  return function (...parameters) {
    return asksForUpgrade(parameters[0])
      ? context.with(ROOT_CONTEXT, request, this, ...parameters)
      : request.apply(this, parameters);
  };
}

/**
 * The instrumentation does not see the answer that opens a WebSocket or a tunnel, and would take the call for aborted. A
 * listener for `upgrade` would change what Node.js does with the socket, so the answer is read when the request closes.
 */
export function noteUpgrade(span: Span, request: ClientRequest, metrics: HttpMetrics): void {
  request.once('close', () => {
    const { res: response } = request as { res?: (IncomingMessage & { upgrade: boolean }) | null };
    if (response?.upgrade !== true) return;
    span.setAttribute('http.response.status_code', response.statusCode!);
    // The instrumentation's own listener comes next, unless the request has ended in another way.
    metrics.upgraded = response.statusCode;
    microtask(() => (metrics.upgraded = undefined));
  });
}
