import { createContextKey, propagation, trace, type Context } from '@opentelemetry/api';

/** The API does not export its keys, but shows them to any context that it reads. */
function keyReadBy(read: (context: Context) => unknown): symbol {
  let found: symbol | undefined;
  read({ getValue: (key: symbol) => void (found = key) } as Context);
  return found!;
}

export const SPAN_KEY = keyReadBy((context) => trace.getSpan(context));
export const BAGGAGE_KEY = keyReadBy((context) => propagation.getBaggage(context));
export const MDC_KEY = createContextKey('actorscope.mdc');
