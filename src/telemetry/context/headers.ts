/**
 * Hot path. A flow's context as W3C headers, between nodes and through a store. It does not use the global propagator,
 * which may be missing, or speak another format than the next node's.
 */
import {
  baggageEntryMetadataFromString,
  createTraceState,
  propagation,
  ROOT_CONTEXT,
  trace as api,
  type Baggage,
  type BaggageEntry,
  type Context,
  type SpanContext,
} from '@opentelemetry/api';
import { outgoingBaggage } from './baggage.js';
import { FlowContext } from './flow-context.js';
import { unsampledTraceAfter } from './flow.js';
import { BAGGAGE_KEY, PEER_KEY, SPAN_KEY } from './keys.js';
import { isTraceparent } from './traceparent.js';

/** The W3C requires every receiver to take baggage of this length. */
const MAX_BAGGAGE = 8192;
const SENDER = 'actorscope-sender';

type Headers = Record<string, string>;

function baggageText(baggage: Baggage): string {
  const encoded = (text: string): string => encodeURIComponent(text.toWellFormed());
  const kept: string[] = [];
  let room = MAX_BAGGAGE;
  // Backwards, because the token and the MDC fields come last, and matter most where not everything fits.
  for (const [name, { value, metadata }] of baggage.getAllEntries().reverse()) {
    const pair = `${encoded(name)}=${encoded(value)}${metadata === undefined ? '' : `;${metadata.toString()}`}`;
    if (pair.length >= room) continue;
    room -= pair.length + 1;
    kept.unshift(pair);
  }
  return kept.join(',');
}

export function headersOf(context: FlowContext): Headers | undefined {
  const { trace, flow, base, actor } = context;
  const headers: Headers = {};
  if (trace !== undefined) {
    trace.crossed();
    const { traceId, spanId, traceFlags, traceState } = context.ids!;
    headers.traceparent = `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
    if (traceState !== undefined) headers.tracestate = traceState.serialize();
    if (trace.sampled && actor !== undefined) headers[SENDER] = actor.path;
  }
  const token = flow?.token;
  const baggage = outgoingBaggage(base, token === trace?.id ? undefined : token);
  if (baggage !== undefined) headers.baggage = baggageText(baggage);
  return trace === undefined && baggage === undefined ? undefined : headers;
}

function withBaggage(text: unknown): Context {
  if (typeof text !== 'string' || text.length > MAX_BAGGAGE) return ROOT_CONTEXT;
  const entries = text.split(',').flatMap((pair): [string, BaggageEntry][] => {
    const [, name, value, properties] = /^([^=;]+)=([^;]*)(?:;(.*))?$/.exec(pair) ?? [];
    try {
      const metadata = properties === undefined ? {} : { metadata: baggageEntryMetadataFromString(properties) };
      return name === undefined
        ? []
        : [[decodeURIComponent(name.trim()), { value: decodeURIComponent(value!.trim()), ...metadata }]];
    } catch {
      return [];
    }
  });
  return ROOT_CONTEXT.setValue(BAGGAGE_KEY, propagation.createBaggage(Object.fromEntries(entries)));
}

export function contextIn(headers: unknown): FlowContext {
  const { traceparent, tracestate, baggage, [SENDER]: path } = Object(headers) as Record<string, unknown>;
  const base = withBaggage(baggage);
  if (!isTraceparent(traceparent)) return FlowContext.of(base);
  const [traceId, spanId] = [traceparent.slice(3, 35), traceparent.slice(36, 52)];
  const ids: SpanContext = { traceId, spanId, traceFlags: 0, isRemote: true };
  // A plain unsampled trace needs no span. With other flags or a trace state, the whole span context must go on.
  if (tracestate === undefined && traceparent.endsWith('00'))
    return FlowContext.of(base).inTrace(unsampledTraceAfter(ids), undefined);
  ids.traceFlags = parseInt(traceparent.slice(53), 16);
  if (typeof tracestate === 'string') ids.traceState = createTraceState(tracestate);
  const context = FlowContext.of(base.setValue(PEER_KEY, ids).setValue(SPAN_KEY, api.wrapSpanContext(ids)));
  return typeof path === 'string' ? context.inActor({ path }) : context;
}
