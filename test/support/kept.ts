import { started } from './started.js';

/** Real telemetry whose sampler passes over every trace, so that whatever is exported has been kept. */
export function keeping(tailSampling = {}, settings = {}, options = {}) {
  return started({ sampler: { tracesPerSecond: 0 }, tailSampling, ...options }, settings);
}

export const KEPT = 'actorscope.kept';

/** The exported spans as sorted trees of text. It throws if a span is there twice, or its parent is not. */
export function forest(spans, describe = ({ name }) => name) {
  const key = (traceId, spanId) => `${traceId} ${spanId}`;
  const children = new Map(spans.map(({ traceId, spanId }) => [key(traceId, spanId), []]));
  if (children.size !== spans.length) throw new Error('A span was exported twice.');
  const roots = [];
  for (const span of spans) {
    const siblings = span.parentSpanId ? children.get(key(span.traceId, span.parentSpanId)) : roots;
    if (siblings === undefined) throw new Error(`The parent of ${span.name} is missing.`);
    siblings.push(span);
  }
  const lines = (list, indent) =>
    list
      .map((span) => [indent + describe(span), ...lines(children.get(key(span.traceId, span.spanId)), `${indent}  `)])
      .sort((a, b) => (a.join() < b.join() ? -1 : 1))
      .flat();
  return lines(roots, '');
}

export function reasons(spans) {
  return spans.filter((span) => !span.parentSpanId).map(({ attributes }) => attributes[KEPT]);
}

export function milliseconds({ startTimeUnixNano, endTimeUnixNano }) {
  return Number(BigInt(endTimeUnixNano) - BigInt(startTimeUnixNano)) / 1e6;
}
