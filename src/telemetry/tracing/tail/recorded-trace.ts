/** Hot path. */
import { randomInt } from 'node:crypto';
import { trace as api, TraceFlags, type Span, type SpanContext } from '@opentelemetry/api';
import { EMPTY, type FlowContext } from '../../context/flow-context.js';
import { StepIds, Trace, type Flow } from '../../context/flow.js';
import type { KeepCause, KeepReason } from '../../context/keep-cause.js';
import type { SteppedTrace } from '../../context/step-context.js';
import type { DeferredSpan } from './deferred-span.js';
import { NO_ADDRESS, type Owner, type Ring } from './ring.js';
import type { UnfinishedMemory } from './unfinished-memory.js';

/** A step that has begun and not ended. */
export interface Unfinished {
  readonly step: number;
  older: Unfinished | undefined;
  newer: Unfinished | undefined;
  toSpan(): DeferredSpan;
}

/** What a trace needs of its recorder. */
export interface Keeper {
  /** Milliseconds. */
  readonly latency: number;
  /** How many messages may wait in recorded traces. */
  readonly maxWaiting: number;
  readonly unfinished: UnfinishedMemory;
  hasRoomForUnfinished(now: number): boolean;
  keep(trace: RecordedTrace, cause: KeepCause, step: number): boolean;
  /** The trace has parts besides this one, or may get some. */
  index(trace: RecordedTrace): void;
}

/** What takes the place of the records, once a part is kept. */
export interface Kept {
  /** The spans of all parts of the trace. */
  readonly tally: { spans: number };
  /** The ids of a step's exported span. */
  idsAt(step: number): SpanContext;
  /** Gives a real span to a step that was about to begin when the part was kept. */
  adopt(span: DeferredSpan): void;
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
/** The first half of a span id tells the parts of all traces apart, those of other processes included. */
const SALT = randomInt(2 ** 32);
const MAX_SERIAL = 2 ** 30;
let lastSerial = 0;

function hex(value: number): string {
  return HEX[value >>> 24]! + HEX[(value >>> 16) & 255]! + HEX[(value >>> 8) & 255]! + HEX[value & 255]!;
}

export function partIdIn(spanId: string): string {
  return spanId.slice(0, 8);
}

export function isSampled(span: Span): boolean {
  return (span.spanContext().traceFlags & TraceFlags.SAMPLED) !== 0;
}

/**
 * One part of a trace that the sampler has passed over: what follows from its start, or from one arrival in this process.
 *
 * What would be its spans are numbered from 1 as they begin, and are called steps. A context holds only the number of its
 * step, from which the span's id follows, and step 0 stands for the `origin`. So a waiting message keeps no record alive.
 * When the trace is kept it becomes `sampled`, and whatever begins from then on gets a real span in the usual way.
 */
export class RecordedTrace extends Trace implements Owner, SteppedTrace {
  readonly serial = (lastSerial = (lastSerial % MAX_SERIAL) + 1);
  newest = NO_ADDRESS;
  newestUnfinished: Unfinished | undefined;
  flow: Flow | undefined;
  /** The span that the trace's root links to. */
  link: SpanContext | undefined;
  passedOverFor: KeepReason | undefined;
  /** Where in the ring it was last indexed. */
  indexedAt = NO_ADDRESS;
  kept: Kept | undefined;
  #bareContext: FlowContext | undefined;

  constructor(
    readonly recorder: Keeper,
    readonly ring: Ring<RecordedTrace>,
    id: string | undefined,
    /** The parent of the first steps: a span of another process, or one that the application's SDK has not sampled. */
    readonly origin: SpanContext | undefined,
  ) {
    super(false, id);
    this.recorded = true;
  }

  /** The context of a flow that has nothing but this trace. Reading it also makes the `flow`. */
  get bareContext(): FlowContext {
    return (this.#bareContext ??= EMPTY.inTrace(this, undefined));
  }

  override get size(): number {
    return this.kept === undefined ? this.spans : this.kept.tally.spans;
  }

  override countSpan(): void {
    this.spans++;
    if (this.kept !== undefined) this.kept.tally.spans++;
  }

  override entered(flow: Flow): void {
    this.flow ??= flow;
  }

  override keep(cause: KeepCause, step: number): boolean {
    return this.sampled || this.recorder.keep(this, cause, step);
  }

  override crossed(): void {
    if (this.recorded && !this.ring.holds(this.indexedAt)) this.recorder.index(this);
  }

  override spanOf(given: Span | undefined, step: number): Span | undefined {
    if (given !== undefined && (this.recorded || isSampled(given))) return given;
    for (let open = this.newestUnfinished; open !== undefined; open = open.older)
      if (open.step === step) return open.toSpan();
    return step === 0 && this.recorded && this.origin === undefined ? undefined : api.wrapSpanContext(this.idsAt(step));
  }

  override idsOf(given: Span | undefined, step: number): SpanContext {
    return given !== undefined && (this.recorded || isSampled(given)) ? given.spanContext() : this.idsAt(step);
  }

  idsAt(step: number): SpanContext {
    if (this.kept !== undefined) return this.kept.idsAt(step);
    if (step === 0 && this.origin !== undefined) return this.origin;
    return new StepIds(this, step, this.spanIdAt(step), this.origin?.traceState);
  }

  spanIdAt(step: number): string {
    const part = Math.imul(this.serial, 0x9e3779b1) ^ SALT;
    return hex(part) + hex(Math.imul(step + 1, 0x85ebca6b) ^ part);
  }

  unfinishedSpans(): DeferredSpan[] {
    const spans: DeferredSpan[] = [];
    for (let open = this.newestUnfinished; open !== undefined; open = spans.at(-1)!.older) spans.push(open.toSpan());
    return spans;
  }

  /** A step has begun. The trace may be kept by the time this returns, if another part of it has been. */
  list(step: Unfinished): void {
    const older = this.newestUnfinished;
    step.older = older;
    if (older !== undefined) older.newer = step;
    this.newestUnfinished = step;
    if (this.kept !== undefined) this.kept.adopt(step.toSpan());
    else if (this.origin !== undefined) this.crossed();
  }

  unlist(step: Unfinished): void {
    const { older, newer } = step;
    if (older !== undefined) older.newer = newer;
    if (newer !== undefined) newer.older = older;
    else this.newestUnfinished = older;
    step.older = step.newer = undefined;
  }

  replace(step: Unfinished, next: Unfinished): void {
    const { older, newer } = step;
    [next.older, next.newer] = [older, newer];
    if (older !== undefined) older.newer = next;
    if (newer !== undefined) newer.older = next;
    else this.newestUnfinished = next;
    step.older = step.newer = undefined;
  }
}
