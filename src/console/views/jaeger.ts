/** A trace in the format of Jaeger's query API, which its UI opens from a file without asking a server. */
import { SpanKind, SpanStatusCode, type Attributes, type SpanContext } from '@opentelemetry/api';
import { performance } from '../../probe/real-time.js';
import { milliseconds, type BufferedTrace } from '../trace-buffer.js';
import { durationOf } from './traces.js';

function tags(attributes: Attributes): object[] {
  return Object.entries(attributes).flatMap(([key, value]): object[] => {
    if (value === undefined) return [];
    if (typeof value === 'boolean') return [{ key, type: 'bool', value }];
    if (Number.isFinite(value)) return [{ key, type: Number.isInteger(value) ? 'int64' : 'float64', value }];
    return [{ key, type: 'string', value: Array.isArray(value) ? JSON.stringify(value) : String(value) }];
  });
}

function reference(refType: string, { traceId, spanId }: SpanContext): object {
  return { refType, traceID: traceId, spanID: spanId };
}

function microseconds(ms: number): number {
  return Math.round(ms * 1000);
}

export function jaegerTrace({ id, spans: buffered }: BufferedTrace): object {
  const first = buffered[0]!;
  const now = performance.now();
  const { 'service.name': serviceName, ...resource } = first.span.resource.attributes;
  const spans = buffered.map((one) => {
    const { span } = one;
    const start = milliseconds(first.span.startTime) + (one.began - first.began);
    const failure = span.status.code === SpanStatusCode.ERROR && {
      error: true,
      'otel.status_description': span.status.message,
    };
    return {
      traceID: id,
      spanID: span.spanContext().spanId,
      operationName: span.name,
      references: [
        ...(span.parentSpanContext === undefined ? [] : [reference('CHILD_OF', span.parentSpanContext)]),
        ...span.links.map(({ context }) => reference('FOLLOWS_FROM', context)),
      ],
      startTime: microseconds(start),
      duration: microseconds(durationOf(one, now)),
      tags: tags({ ...span.attributes, 'span.kind': SpanKind[span.kind].toLowerCase(), ...failure }),
      logs: span.events.map(({ time, name, attributes }) => ({
        timestamp: microseconds(start + milliseconds(time) - milliseconds(span.startTime)),
        fields: tags({ event: name, ...attributes }),
      })),
      processID: 'p1',
      warnings: span.ended ? null : ['This span was still running.'],
    };
  });
  return { data: [{ traceID: id, spans, processes: { p1: { serviceName, tags: tags(resource) } }, warnings: null }] };
}
