/** The buffered traces, as lists and as a waterfall. */
import { SpanStatusCode, type Attributes } from '@opentelemetry/api';
import { performance } from '../../probe/real-time.js';
import type { Selection, SpanRow, TraceDetail, TraceRow } from '../api.js';
import {
  mailboxWaitOf,
  milliseconds,
  type BufferedSpan,
  type BufferedTrace,
  type TraceBuffer,
} from '../trace-buffer.js';

const MAX_LISTED = 100;
const SEARCHED = ['actor.path', 'http.route', 'url.path'];

export function durationOf({ span, began }: BufferedSpan, now: number): number {
  return span.ended ? milliseconds(span.duration) : now - began;
}

/** A request's route and path, so far as its span's name does not show them. */
function targetOf({ name, attributes }: BufferedSpan['span']): string | undefined {
  const parts = [attributes['http.route'], attributes['url.path']].filter((part) => typeof part === 'string');
  return [...new Set(parts)].filter((part) => !name.endsWith(` ${part}`)).join(' · ') || undefined;
}

function rowOf(trace: BufferedTrace, now: number): TraceRow {
  const { id, token = id, spans, failed, omitted, kept } = trace;
  const { span: first, began } = spans.reduce((earliest, other) => (other.began < earliest.began ? other : earliest));
  const { name, startTime } = first;
  return {
    id,
    token,
    name,
    target: targetOf(first),
    at: milliseconds(startTime) - (began - trace.began),
    duration: trace.durationAt(now),
    spans: spans.length + omitted,
    failed,
    kept,
  };
}

/**
 * `text` is searched for in trace ids, tokens, reasons for keeping, span names, routes and paths. `actor` is a system's name followed by an
 * actor's whole path.
 */
export function traceList(buffer: TraceBuffer, selection: Selection, text: string, actor: string | null): TraceRow[] {
  const wanted = text.toLowerCase();
  const has = (value: unknown): boolean => typeof value === 'string' && value.toLowerCase().includes(wanted);
  const matches = ({ id, token, kept, spans }: BufferedTrace): boolean =>
    has(id) ||
    has(token) ||
    has(kept) ||
    spans.some(({ span }) => has(span.name) || SEARCHED.some((key) => has(span.attributes[key])));
  const isOfActor = ({ span: { attributes } }: BufferedSpan): boolean =>
    `${String(attributes['actor.system'])}${String(attributes['actor.path'])}` === actor;
  const now = performance.now();
  const rows = buffer
    .all()
    .filter(
      (trace) =>
        (selection !== 'failed' || trace.failed) &&
        (selection !== 'kept' || trace.kept !== undefined) &&
        matches(trace) &&
        (actor === null || trace.spans.some(isOfActor)),
    )
    .map((trace) => rowOf(trace, now))
    .reverse();
  if (selection === 'slow') rows.sort((a, b) => b.duration - a.duration);
  return rows.slice(0, MAX_LISTED);
}

function pairs(attributes: Attributes = {}): [string, string][] {
  return Object.entries(attributes).map(([key, value]) => [
    key,
    Array.isArray(value) ? value.join(', ') : String(value),
  ]);
}

function spanRow(buffered: BufferedSpan, depth: number, now: number): SpanRow {
  const { trace, span, began } = buffered;
  return {
    id: span.spanContext().spanId,
    name: span.name,
    depth,
    orphan: depth === 0 && span.parentSpanContext !== undefined,
    start: began - trace.began,
    waited: mailboxWaitOf(span),
    duration: durationOf(buffered, now),
    running: !span.ended,
    failed: span.status.code === SpanStatusCode.ERROR,
    attributes: pairs(span.attributes),
    events: span.events.map(({ time, name, attributes }) => ({
      after: (time[0] - span.startTime[0]) * 1000 + (time[1] - span.startTime[1]) / 1e6,
      name,
      attributes: pairs(attributes),
    })),
    links: span.links.map(({ context }) => context.traceId),
  };
}

export function traceDetail(trace: BufferedTrace): TraceDetail {
  const now = performance.now();
  const roots: BufferedSpan[] = [];
  const children = new Map(
    trace.spans.map(({ span }): [string | undefined, BufferedSpan[]] => [span.spanContext().spanId, []]),
  );
  for (const buffered of trace.spans) (children.get(buffered.span.parentSpanContext?.spanId) ?? roots).push(buffered);
  const rows: SpanRow[] = [];
  const pending = roots.map((buffered) => ({ buffered, depth: 0 })).reverse();
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const row = spanRow(next.buffered, next.depth, now);
    rows.push(row);
    for (const buffered of children.get(row.id)!.toReversed()) pending.push({ buffered, depth: row.depth + 1 });
  }
  return { ...rowOf(trace, now), rows, omitted: trace.omitted, lost: trace.lost };
}
