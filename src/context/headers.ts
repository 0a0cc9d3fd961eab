/**
 * Hot path. A flow's context as W3C headers, between nodes and through a store. It does not use the global propagator,
 * which may be missing, or speak another format than the next node's.
 */
import {
  createTraceState,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  trace as api,
  type Baggage,
  type Context,
  type SpanContext,
} from '@opentelemetry/api';
import { outgoingBaggage } from './baggage.js';
import { FlowContext } from './flow-context.js';
import { Trace } from './flow.js';
import { BAGGAGE_KEY, PEER_KEY, SPAN_KEY } from './keys.js';

const TRACEPARENT = /^00-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/;
/** The least that the W3C has every receiver take. */
const MAX_BAGGAGE = 8192;
const SENDER = 'actorscope-sender';

type Headers = Record<string, string>;

function baggageText(baggage: Baggage): string {
  const pairs = baggage
    .getAllEntries()
    .map(([name, { value }]) => [name, value].map((part) => encodeURIComponent(part.toWellFormed())).join('='));
  let length = 0;
  // The token and the MDC fields come last, and are the ones to keep.
  return pairs
    .reverse()
    .filter((pair) => (length += pair.length + 1) <= MAX_BAGGAGE)
    .reverse()
    .join(',');
}

export function headersOf(context: FlowContext): Headers | undefined {
  const { trace, flow, span, base, visit } = context;
  const headers: Headers = {};
  if (trace !== undefined) {
    const { traceId, spanId, traceFlags, traceState } = (span ?? trace.standIn).spanContext();
    headers.traceparent = `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
    if (traceState !== undefined) headers.tracestate = traceState.serialize();
    if (trace.sampled && visit !== undefined) headers[SENDER] = visit.path;
  }
  const token = flow?.token;
  const baggage = outgoingBaggage(base, token === trace?.id ? undefined : token);
  if (baggage !== undefined) headers.baggage = baggageText(baggage);
  return trace === undefined && baggage === undefined ? undefined : headers;
}

function withBaggage(text: unknown): Context {
  if (typeof text !== 'string' || text.length > MAX_BAGGAGE) return ROOT_CONTEXT;
  const entries = text.split(',').flatMap((pair): [string, { value: string }][] => {
    try {
      const [name, value] = pair
        .split(';')[0]!
        .split('=')
        .map((part) => decodeURIComponent(part.trim()));
      return value === undefined ? [] : [[name!, { value }]];
    } catch {
      return [];
    }
  });
  return ROOT_CONTEXT.setValue(BAGGAGE_KEY, propagation.createBaggage(Object.fromEntries(entries)));
}

export function contextIn(headers: unknown): FlowContext {
  const { traceparent, tracestate, baggage, [SENDER]: path } = Object(headers) as Record<string, unknown>;
  const base = withBaggage(baggage);
  const [, traceId = '', spanId = '', flags = ''] =
    (typeof traceparent === 'string' && TRACEPARENT.exec(traceparent)) || [];
  const ids: SpanContext = { traceId, spanId, traceFlags: parseInt(flags, 16), isRemote: true };
  if (ids.traceFlags % 2 === 0) return FlowContext.of(base).inTrace(new Trace(false, traceId), undefined);
  if (!isSpanContextValid(ids)) return FlowContext.of(base);
  if (typeof tracestate === 'string') ids.traceState = createTraceState(tracestate);
  const context = FlowContext.of(base.setValue(PEER_KEY, ids).setValue(SPAN_KEY, api.wrapSpanContext(ids)));
  return typeof path === 'string' ? context.during({ path }) : context;
}
