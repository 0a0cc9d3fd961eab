/** Hot path. */
import { SpanKind, type SpanOptions, type Tracer } from '@opentelemetry/api';
import { performance } from '../../../probe/real-time.js';
import { monotonicOf } from '../span-clock.js';
import { DeferredSpan } from './deferred-span.js';
import type { RecordedTrace } from './recorded-trace.js';
import { SpanData } from './span-data.js';

/** A trace's unfinished spans are looked through once in this many steps. */
const SWEEP_EVERY = 64;

/** A context that lives long, such as a connection's, would hold for ever the spans that nobody ends. Roots are spared. */
function loseForgotten(trace: RecordedTrace): void {
  for (let open = trace.newestUnfinished; open !== undefined;) {
    const { older } = open;
    if (open instanceof DeferredSpan && open.forgotten && open.step > 1) open.lose();
    open = older;
  }
}

/**
 * Starts a child of the step `parent`. While too many spans are unfinished it gets no record, and counts as lost.
 * `tracer` is undefined for a span of ours.
 */
export function startDeferred(
  trace: RecordedTrace,
  parent: number,
  name: string,
  { startTime, kind, attributes, links }: SpanOptions,
  tracer?: Tracer,
): DeferredSpan {
  const began = monotonicOf(startTime);
  const step = ++trace.spans;
  const hasRoom = trace.recorder.hasRoomForUnfinished(startTime === undefined ? began : performance.now());
  if (step % SWEEP_EVERY === 0) loseForgotten(trace);
  if (!hasRoom) return new DeferredSpan(trace, step, undefined);
  const data = new SpanData(step, parent, began, name, kind, tracer);
  if (kind === SpanKind.SERVER && attributes?.['url.scheme'] !== undefined) data.setHttpAttributes(attributes);
  else data.setAttributes(attributes);
  for (const link of links ?? []) data.addLink(link);
  const span = new DeferredSpan(trace, step, data);
  trace.list(span);
  return span;
}
