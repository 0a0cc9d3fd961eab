/**
 * An exemplar leads from a series to a trace in which one of its values was measured. A value is only offered when it is
 * recorded, and becomes the exemplar once a collector has taken its span. So no exemplar leads to a trace that was lost.
 */
import { TraceFlags, type HrTime, type Span, type SpanContext } from '@opentelemetry/api';
import type { Exemplar } from './family.js';

export interface Exemplified {
  /** `value` is in the unit in which the series takes its values. */
  exemplify(exemplar: Exemplar): void;
}

/** Undefined unless spans are exported, and metrics are scraped. A span always gives the same object as its context. */
let offers: WeakMap<SpanContext, [Exemplified, number][]> | undefined;

/** Returns a function that turns exemplars off again. */
export function enableExemplars(): () => void {
  offers = new WeakMap();
  return () => (offers = undefined);
}

export function keepsExemplars(): boolean {
  return offers !== undefined;
}

/** It may be called after the span has ended, in the same tick. */
export function offerExemplar(span: Span | undefined, series: Exemplified | undefined, value: number): void {
  if (offers === undefined || span === undefined || series === undefined || !(value >= 0)) return;
  const ids = span.spanContext();
  if ((ids.traceFlags & TraceFlags.SAMPLED) === 0) return;
  const others = offers.get(ids);
  if (others === undefined) offers.set(ids, [[series, value]]);
  else if (!others.some(([other]) => other === series)) others.push([series, value]);
}

export function spansExported(spans: readonly { spanContext(): SpanContext; readonly endTime: HrTime }[]): void {
  for (const span of spans) {
    const ids = span.spanContext();
    const time = span.endTime[0] + span.endTime[1] / 1e9;
    for (const [series, value] of offers?.get(ids) ?? [])
      series.exemplify({ traceId: ids.traceId, spanId: ids.spanId, value, time });
  }
}
