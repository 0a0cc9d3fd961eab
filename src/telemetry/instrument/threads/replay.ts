/** On the main thread, makes a worker's spans, log lines and reports again, so that they go wherever its own do. */
import { createTraceState, trace as api, type SpanContext } from '@opentelemetry/api';
import type { LogFn } from 'pino';
import { fault } from '../../../diagnostics/faults.js';
import { fieldOf } from '../../../diagnostics/outcome.js';
import { EMPTY } from '../../context/flow-context.js';
import { Flow, Trace } from '../../context/flow.js';
import { internal, symbolsOf, type AnyLogger } from '../../logging/pino-internals.js';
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
function revived(value: unknown): unknown {
  if (typeof fieldOf(value, 'stack') !== 'string') return value;
  const { type, message, stack, ...rest } = value as Record<string, unknown>;
  if (typeof type !== 'string' || typeof message !== 'string') return value;
  const Named = Object.defineProperty(class extends Error {}, 'name', { value: type });
  return Object.assign(Object.defineProperty(new Named(message), 'stack', { value: stack }), rest);
}

function fieldsIn(json: string): Record<string, unknown> {
  return Object.fromEntries(Object.entries(JSON.parse(json) as object).map(([key, value]) => [key, revived(value)]));
}

export function replayLine(json: string, base: AnyLogger): void {
  const { [LEVEL_KEY]: label, msg: message, ...fields } = fieldsIn(json);
  const level = label as string;
  // The worker has let the line through, maybe by a child logger with a level of its own.
  const logger = base.isLevelEnabled(level) ? base : base.child({}, { level });
  const write = (given: object): void =>
    (Reflect.get(logger, level) as LogFn).call(
      logger,
      given,
      ...((message === undefined ? [] : ['%s', message]) as []),
    );
  try {
    write(fields);
  } catch (error) {
    fault('logging', "a serializer has thrown at a worker thread's line, which is written without such fields", error);
    const serializers = internal<object>(base, symbolsOf(base)!.serializers) ?? {};
    write(Object.fromEntries(Object.entries(fields).filter(([key]) => key === 'err' || !(key in serializers))));
  }
}

export function replayReport({ system, context, fields, message, ...report }: WireReport): void {
  hearReport(system, { ...report, within: arriving(context), line: () => [fieldsIn(fields), message] });
}
