import { createContextKey, propagation, trace, type Context } from '@opentelemetry/api';

/** The API does not export its keys, but shows them to any context that it reads. */
function keyReadBy(read: (context: Context) => unknown): symbol {
  let found: symbol | undefined;
  read({ getValue: (key: symbol) => void (found = key) } as Context);
  return found!;
}

export const SPAN_KEY = keyReadBy((context) => trace.getSpan(context));
export const BAGGAGE_KEY = keyReadBy((context) => propagation.getBaggage(context));
/** Set by the SDK around its own exports, and by instrumentation around the requests that it leaves out. */
export const SUPPRESS_KEY = createContextKey('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
export const MDC_KEY = createContextKey('actorscope.mdc');
/** Holds the span context of a parent on another node of the cluster, whose decision to sample always stands. */
export const PEER_KEY = createContextKey('actorscope.peer');
