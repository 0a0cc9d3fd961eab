/** Hot path. A flow's context on its way to another thread. Unlike a node, that gets all of the MDC's fields. */
import type { Context } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import type { Fields } from '../../context/baggage.js';
import { FlowContext } from '../../context/flow-context.js';
import { contextIn, headersOf } from '../../context/headers.js';
import { MDC_KEY } from '../../context/keys.js';

/** Most contexts have nothing but a `traceparent`, and go as that text alone. */
type Crossing = string | { readonly headers: unknown; readonly fields: Fields | undefined };

const cloneableFields = new WeakMap<Fields, Fields>();

/** An object goes as it would appear in a log line. A field that cannot must not cost the message its delivery. */
function cloneable(value: unknown): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  try {
    return typeof value === 'object' ? JSON.parse(JSON.stringify(value)) : value;
  } catch {
    return undefined;
  }
}

export function leaving(carried: unknown): Crossing | undefined {
  try {
    const context = FlowContext.of(carried as Context | undefined);
    const headers = headersOf(context);
    const fields = context.base.getValue(MDC_KEY) as Fields | undefined;
    if (fields === undefined)
      return headers?.traceparent !== undefined && Object.keys(headers).length === 1
        ? headers.traceparent
        : headers && { headers, fields };
    if (!cloneableFields.has(fields))
      cloneableFields.set(fields, new Map([...fields].map(([key, value]) => [key, cloneable(value)])));
    return { headers, fields: cloneableFields.get(fields) };
  } catch (error) {
    return void fault('tracing', 'a context could not be sent to another thread', error);
  }
}

export function arriving(given: unknown): FlowContext {
  const crossing = given as Crossing | undefined;
  if (typeof crossing !== 'object') return contextIn({ traceparent: crossing });
  const context = contextIn(crossing.headers);
  if (crossing.fields === undefined) return context;
  const withFields = context.copy();
  withFields.base = context.base.setValue(MDC_KEY, crossing.fields);
  return withFields;
}
