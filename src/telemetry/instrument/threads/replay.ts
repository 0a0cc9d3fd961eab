/** On the main thread, makes a worker's spans, log lines and reports again, so that they go wherever its own do. */
import { createTraceState, trace as api, type SpanContext } from '@opentelemetry/api';
import type { LogFn } from 'pino';
import { EMPTY } from '../../context/flow-context.js';
import { Flow, Trace } from '../../context/flow.js';
import type { AnyLogger } from '../../logging/pino-internals.js';
import { offerExemplar } from '../../metrics/exemplars.js';
import { startWithIds } from '../../tracing/tail/build-span.js';
import { hearReport } from '../events/reports.js';
import { arriving } from './crossing.js';
import { LEVEL_KEY, type WireIds, type WireReport, type WireSpan } from './protocol.js';

function idsFrom({ traceState, ...ids }: WireIds): SpanContext {
  return traceState === undefined ? ids : { ...ids, traceState: createTraceState(traceState) };
}

/** `exported` is called when a collector has taken the span. */
export function replaySpan(wire: WireSpan, exported: () => void): void {
  const { name, spanKind: kind, attributes, startTime, scope } = wire;
  const ids = idsFrom(wire.ids);
  const parent = wire.parentId === undefined ? undefined : { ...ids, spanId: wire.parentId };
  const context = EMPTY.copy();
  context.flow = new Flow(wire.token ?? ids.traceId);
  const within = context.inTrace(new Trace(true, ids.traceId), api.wrapSpanContext(parent ?? ids));
  const links = wire.links.map((link) => ({ context: idsFrom(link.ids), attributes: link.attributes }));
  const tracer = api.getTracer(scope.name, scope.version);
  const span = startWithIds(tracer, name, { kind, attributes, links, startTime }, within, ids.spanId, parent);
  for (const event of wire.events) span.addEvent(event.name, event.attributes, event.time);
  span.setStatus(wire.status);
  offerExemplar(span, { exemplify: exported }, 0);
  span.end(wire.endTime);
}

/** pino has turned an error into plain fields. It is made an error again, for the serializer of the logger here. */
function fieldsIn(json: string): Record<string, unknown> {
  const fields = JSON.parse(json) as Record<string, unknown>;
  const { type, message, stack, ...rest } = Object(fields.err) as Record<string, unknown>;
  if (typeof type !== 'string' || typeof message !== 'string' || typeof stack !== 'string') return fields;
  const Named = Object.defineProperty(class extends Error {}, 'name', { value: type });
  return { ...fields, err: Object.assign(Object.defineProperty(new Named(message), 'stack', { value: stack }), rest) };
}

export function replayLine(json: string, logger: AnyLogger): void {
  const { [LEVEL_KEY]: level, msg: message, ...fields } = fieldsIn(json);
  const write = Reflect.get(logger, level as string) as LogFn | undefined;
  if (message === undefined) write?.call(logger, fields);
  else write?.call(logger, fields, '%s', message as string);
}

export function replayReport({ system, context, fields, message, ...report }: WireReport): void {
  hearReport(system, { ...report, within: arriving(context), line: () => [fieldsIn(fields), message] });
}
