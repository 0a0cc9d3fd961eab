/** Turns the records of one part of a trace into spans, and the part into a sampled one. */
import { TraceFlags, type Span, type SpanContext, type Tracer } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { TOKEN_ENTRY } from '../../context/baggage.js';
import { KEPT_ATTRIBUTE, LOST_ATTRIBUTE, type KeepReason } from '../../context/keep-cause.js';
import { hrTimeAt } from '../span-clock.js';
import { buildSpan } from './build-span.js';
import { CUT, OUTGROWN } from './cuts.js';
import type { DeferredSpan } from './deferred-span.js';
import { dataOf } from './message-record.js';
import type { RecordedActor } from './recorded-actor.js';
import { isSampled, partIdIn, type Kept, type RecordedTrace } from './recorded-trace.js';
import type { EndedRow, Row } from './ring.js';
import type { Shape } from './shape.js';
import { SpanData } from './span-data.js';

const MISSING_SPAN = 'actorscope.missing';
/** Spans are built in one go, at some microseconds each. Only other libraries' spans can take a part past this. */
const MAX_BUILT = 10_000;

interface Step {
  readonly data: SpanData;
  readonly unfinished?: DeferredSpan;
  readonly row?: EndedRow;
}

export interface Rebuilt {
  readonly lost: number;
  /** False if the SDK has sampled none of the spans. */
  readonly taken: boolean;
}

/** Parents first. */
function takeSteps(trace: RecordedTrace): Step[] {
  const steps: Step[] = trace.ring.read(trace, MAX_BUILT).map((row) => {
    if (row.subject instanceof SpanData) return { data: row.subject, row };
    const data = dataOf(row);
    // An ask that has not ended well has a span, and no row.
    if ((row.shape as Shape).kind === 'ask') data.setAttribute('actor.ask.outcome', 'ok');
    return { data, row };
  });
  trace.ring.remove(trace);
  for (const unfinished of trace.unfinishedSpans()) steps.push({ data: unfinished.data!, unfinished });
  return steps.sort((one, other) => one.data.step - other.data.step);
}

/** It lasts as long as the trace's contexts, so it keeps something for each step only in the rare cases that need it. */
export class KeptPart implements Kept {
  #lost = 0;
  /** If steps are lost: those that have a span. */
  #present: Set<number> | undefined;
  /** The ids of the spans whose tracer has not taken ours. */
  #otherIds: Map<number, SpanContext> | undefined;

  constructor(
    private readonly trace: RecordedTrace,
    private readonly tracer: Tracer,
    private readonly reason: KeepReason,
    readonly tally: Kept['tally'],
    /** What has a span in any part of the trace: origins by their span ids, and parts by the first half of theirs. */
    private readonly exported: Set<string>,
  ) {}

  /** `trigger` is the step in which the reason arose. */
  build(trigger: number | undefined): Rebuilt {
    const { trace } = this;
    const steps = takeSteps(trace);
    this.#lost = trace.spans - steps.length;
    if (this.#lost > 0) this.#present = new Set(steps.map(({ data }) => data.step));
    trace.sampled = true;
    trace.recorded = false;
    trace.kept = this;
    this.tally.spans += trace.spans;
    const earliest = steps.reduce((least, { data }) => Math.min(least, data.began), performance.now());
    if (this.#lost > 0) this.#idsAt(1, earliest);
    let taken = steps.length === 0;
    for (const { data, unfinished, row } of steps) {
      if (data.step === trigger) data.setAttribute(KEPT_ATTRIBUTE, this.reason);
      const span = this.#start(data, data.tracer);
      if (span === undefined) continue;
      taken ||= isSampled(span);
      if (unfinished !== undefined) unfinished.standFor(span);
      else this.#end(span, row!.ended, row);
    }
    return { lost: this.#lost, taken };
  }

  idsAt(step: number): SpanContext {
    return this.#idsAt(step, performance.now());
  }

  adopt(unfinished: DeferredSpan): void {
    this.#present?.add(unfinished.step);
    this.tally.spans++;
    const span = this.#start(unfinished.data!, unfinished.data!.tracer);
    if (span !== undefined) unfinished.standFor(span);
  }

  /** A step that is lost gets a stand-in with its id as soon as something refers to it, so the trace stays connected. */
  #idsAt(step: number, time: number): SpanContext {
    const { trace } = this;
    const { origin } = trace;
    const spanId = step === 0 && origin !== undefined ? origin.spanId : trace.spanIdAt(step);
    const hasOrigin =
      origin?.isRemote === true || this.exported.has(spanId) || (origin && this.exported.has(partIdIn(spanId)));
    if (step === 0 ? hasOrigin !== true : this.#present?.has(step) === false) {
      if (step === 0) this.exported.add(spanId);
      else this.#present!.add(step);
      const data = new SpanData(step, step > 1 ? 1 : 0, time, MISSING_SPAN);
      data.setAttribute('actorscope.missing.cause', step === 0 ? 'unsampled' : 'max-memory');
      const span = this.#start(data, undefined, spanId);
      if (span !== undefined) this.#end(span, time);
    }
    const ids = { traceId: trace.id, spanId, traceFlags: TraceFlags.SAMPLED, traceState: origin?.traceState };
    return this.#otherIds?.get(step) ?? ids;
  }

  #parentOf({ step, parent, began }: SpanData): SpanContext | undefined {
    const { origin } = this.trace;
    if (parent !== 0) return this.#idsAt(parent, began);
    if (step === 0 || origin === undefined) return undefined;
    return origin.isRemote === true ? origin : this.#idsAt(0, began);
  }

  #start(data: SpanData, tracer: Tracer | undefined, spanId = this.trace.spanIdAt(data.step)): Span | undefined {
    const { trace } = this;
    try {
      if (data.parent === 0) this.#markRoot(data, tracer === undefined && trace.origin === undefined);
      const span = buildSpan(tracer ?? this.tracer, trace, data, spanId, this.#parentOf(data));
      const ids = span.spanContext();
      if (ids.spanId !== spanId) (this.#otherIds ??= new Map()).set(data.step, ids);
      return span;
    } catch (error) {
      return void fault('tracing', 'a span could not be started', error);
    }
  }

  #markRoot(data: SpanData, ours: boolean): void {
    const { flow, id, link } = this.trace;
    data.setAttribute(KEPT_ATTRIBUTE, this.reason);
    if (this.#lost > 0) data.setAttribute(LOST_ATTRIBUTE, this.#lost);
    if (ours && flow !== undefined && flow.token !== id) data.setAttribute(TOKEN_ENTRY, flow.token);
    if (link === CUT) data.setAttribute('actorscope.cut', 'max-memory');
    else if (link !== undefined && link !== OUTGROWN) data.links = [{ context: link }, ...(data.links ?? [])];
  }

  #end(span: Span, ended: number, row?: Row): void {
    try {
      if ((row?.shape as Shape | undefined)?.kind === 'receive')
        (row!.subject as RecordedActor).kind.series?.deref()?.offerExemplars(span, ended - row!.began, row!.waited);
      span.end(hrTimeAt(ended));
    } catch (error) {
      fault('tracing', 'a span could not be ended', error);
    }
  }
}
