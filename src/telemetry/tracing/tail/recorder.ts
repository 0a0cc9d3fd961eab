/** Records the traces that the sampler passes over, and decides which of them are kept. */
import type { SpanContext } from '@opentelemetry/api';
import { fault, warn } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import type { Settings } from '../../../settings/schema/schema.js';
import { KEEP_REASONS, type KeepCause, type KeepReason } from '../../context/keep-cause.js';
import { registry } from '../../metrics/registry.js';
import { RateLimit } from '../rate-limit.js';
import { activeTracer } from '../sdk.js';
import { SharedBudget } from '../shared-budget.js';
import { backlog, WAITING_BYTES } from './backlog.js';
import { lastRecordedMessages } from './last-messages.js';
import { groupsOf, noticeOf, readNotice, type CauseGroups } from './notice.js';
import { KeptPart } from './rebuild.js';
import { partIdIn, RecordedTrace, type Keeper } from './recorded-trace.js';
import { NO_ADDRESS, Ring } from './ring.js';
import { UnfinishedMemory } from './unfinished-memory.js';

/** Shares of `max-memory`. The rest is for ended spans, which also get what the first two do not use. */
const SHARES = { unfinished: 5 / 16, waiting: 7 / 16, longFlows: 1 / 8, unforeseen: 1 / 16 };
const TRIM_STEP = 10_000;
/** An indexed part, with its ids and the headers that they were cut from. */
const INDEXED_BYTES = 640;
/** A kept trace is remembered for parts that begin later: for this many milliseconds, and among this many. */
const LATE = { within: 60_000, traces: 2000 };

/** The `reason` under which a trace counts that is kept because another node has kept it. */
const OTHER_NODE = 'other-node';

/** A trace that is kept here, or on another node. */
interface Wanted {
  readonly groups: CauseGroups;
  readonly until: number;
  readonly tally: { spans: number };
  readonly exported: Set<string>;
  /** Whether this node's budget has paid for it. */
  granted: boolean;
}

export interface RecorderOptions {
  readonly settings: Settings['tailSampling'];
  /** Milliseconds. */
  readonly maxTraceAge: number;
  readonly maxSpans: () => number;
  /** Called with a notice for `keptElsewhere` when a trace is kept that has been in other processes. */
  readonly announce: (notice: string) => void;
}

function newWish(groups: CauseGroups): Wanted {
  return { groups, until: performance.now() + LATE.within, tally: { spans: 0 }, exported: new Set(), granted: false };
}

function keyOf(traceId: string): number {
  let key = 0;
  for (let index = 20; index < 32; index++) key = Math.imul(key, 31) + traceId.charCodeAt(index);
  return key >> 2;
}

/** Whether a trace that the budget has refused may ask again. Only a new kind of trouble may. */
function asksAgain(earlier: KeepReason, { reason, secondary }: KeepCause): boolean {
  if (secondary === true && earlier !== 'slow' && earlier !== 'threshold') return false;
  return reason !== earlier || reason === 'failure';
}

export class Recorder implements Keeper {
  readonly latency: number;
  readonly maxWaiting: number;
  readonly unfinished: UnfinishedMemory;
  /** A flow that has outgrown a trace goes on in a ring of its own, so that a busy one cannot push out every request. */
  readonly #rings: Record<'usual' | 'longFlows', Ring<RecordedTrace>>;
  readonly #budget: SharedBudget;
  /** By trace id, oldest first. */
  readonly #wanted = new Map<string, Wanted>();
  /** V8 writes a stack trace when it is first read, which takes tens of microseconds. */
  readonly #stackReadings = new RateLimit(500);
  #trimmedFor = 0;
  #closed = false;

  constructor(private readonly options: RecorderOptions) {
    const { latency, maxMemory, tracesPerSecond } = options.settings;
    const ring = (room: () => number): Ring<RecordedTrace> =>
      new Ring(
        () => (this.#closed ? 0 : room()),
        2 * options.maxTraceAge,
        () => performance.now(),
      );
    // A counter that is there from the start shows its first step in a rate.
    for (const totals of [registry.process.tracesKept, registry.process.tracesPassedOver])
      for (const reason of [...KEEP_REASONS, OTHER_NODE]) totals.of(reason);
    for (const limit of ['max-memory', 'max-spans-per-trace']) registry.process.recordsLost.of(limit);
    this.latency = latency;
    this.maxWaiting = Math.floor((maxMemory * SHARES.waiting) / WAITING_BYTES);
    this.unfinished = new UnfinishedMemory(maxMemory * SHARES.unfinished, options.maxTraceAge);
    this.#rings = {
      usual: ring(() => maxMemory * (1 - SHARES.longFlows - SHARES.unforeseen) - this.#bytesInUse),
      longFlows: ring(() => maxMemory * SHARES.longFlows),
    };
    // A frequent cause leaves half of the bucket to others, so this lets it have one second's budget at once.
    this.#budget = new SharedBudget(tracesPerSecond, 2 * tracesPerSecond);
  }

  get settings(): Settings['tailSampling'] {
    return this.options.settings;
  }

  get bytes(): number {
    for (const ring of Object.values(this.#rings)) ring.expire();
    this.#rings.usual.trim();
    return this.#rings.usual.bytes + this.#rings.longFlows.bytes + this.#bytesInUse;
  }

  /** What the ring has to make room for, because work in progress holds it. */
  get #bytesInUse(): number {
    return this.unfinished.bytes + Math.min(backlog.messages, this.maxWaiting) * WAITING_BYTES;
  }

  newTrace(id?: string, origin?: SpanContext, ofLongFlow = false): RecordedTrace {
    return new RecordedTrace(this, ofLongFlow ? this.#rings.longFlows : this.#rings.usual, id, origin);
  }

  hasRoomForUnfinished(now: number): boolean {
    if (!this.unfinished.hasRoom(now)) return false;
    // Growth is looked at in steps, as this runs for each ask.
    const { bytes } = this.unfinished;
    if (bytes > this.#trimmedFor + TRIM_STEP) this.#rings.usual.trim();
    if (Math.abs(bytes - this.#trimmedFor) > TRIM_STEP) this.#trimmedFor = bytes;
    return true;
  }

  keep(trace: RecordedTrace, cause: KeepCause, step: number): boolean {
    const hasOtherParts = trace.indexedAt !== NO_ADDRESS || trace.origin !== undefined;
    const known = hasOtherParts ? this.#stillWanted(trace.id) : undefined;
    if (known?.granted === true && this.#hasRoom(known)) return this.#build(trace, known, step);

    const earlier = trace.passedOverFor;
    if (earlier !== undefined && !asksAgain(earlier, cause)) return false;
    const groups = groupsOf(cause, cause.error !== undefined && this.#stackReadings.take(performance.now()));
    if (this.#closed || !this.#budget.take(groups, performance.now())) {
      if (earlier === undefined) registry.process.tracesPassedOver.of(cause.reason).value++;
      trace.passedOverFor = cause.reason;
      return false;
    }
    const wanted = { ...newWish(groups), granted: true, exported: known?.exported ?? new Set() };
    const others = hasOtherParts ? this.#partsOf(trace.id).filter((part) => part !== trace) : [];
    for (const part of others) wanted.exported.add(partIdIn(part.spanIdAt(0)));
    const taken = this.#build(trace, wanted, step);
    (taken ? registry.process.tracesKept : registry.process.tracesPassedOver).of(cause.reason).value++;
    if (!hasOtherParts) return taken;
    this.#remember(trace.id, wanted);
    for (const part of others) this.#buildIfThereIsRoom(part, wanted);
    this.options.announce(noticeOf(trace.id, groups));
    return taken;
  }

  /** It is `paid` if another thread of this process has charged its budget for it. */
  keptElsewhere(notice: unknown, paid = false): void {
    const [traceId, groups] = readNotice(notice) ?? [];
    if (traceId === undefined || this.#closed) return;
    const wanted = this.#stillWanted(traceId) ?? this.#remember(traceId, newWish(groups!));
    wanted.granted ||= paid;
    const parts = this.#partsOf(traceId);
    if (parts.length === 0 || !this.#grant(traceId, wanted)) return;
    for (const part of parts) wanted.exported.add(partIdIn(part.spanIdAt(0)));
    for (const part of parts) this.#buildIfThereIsRoom(part, wanted);
  }

  index(trace: RecordedTrace): void {
    const wanted = this.#wanted.size === 0 ? undefined : this.#stillWanted(trace.id);
    if (wanted !== undefined && this.#grant(trace.id, wanted)) this.#buildIfThereIsRoom(trace, wanted);
    if (trace.recorded) trace.indexedAt = trace.ring.index(keyOf(trace.id), trace, INDEXED_BYTES);
  }

  close(): void {
    this.#closed = true;
    this.#wanted.clear();
    for (const ring of Object.values(this.#rings)) ring.trim();
  }

  #stillWanted(traceId: string): Wanted | undefined {
    const wanted = this.#wanted.get(traceId);
    if (wanted === undefined || performance.now() < wanted.until) return wanted;
    return void this.#wanted.delete(traceId);
  }

  #remember(traceId: string, wanted: Wanted): Wanted {
    this.#wanted.delete(traceId);
    this.#wanted.set(traceId, wanted);
    if (this.#wanted.size > LATE.traces) this.#wanted.delete(this.#wanted.keys().next().value!);
    return wanted;
  }

  #hasRoom({ tally }: Wanted): boolean {
    return tally.spans < this.options.maxSpans();
  }

  /** Another node's wish is paid from the budget, once this node is found to have a part of that trace. */
  #grant(traceId: string, wanted: Wanted): boolean {
    if (wanted.granted) return true;
    wanted.granted = this.#budget.take(wanted.groups, performance.now());
    (wanted.granted ? registry.process.tracesKept : registry.process.tracesPassedOver).of(OTHER_NODE).value++;
    if (!wanted.granted) this.#wanted.delete(traceId);
    return wanted.granted;
  }

  /** Not all may find room. So the part with the root comes first, and then the newest. */
  #partsOf(traceId: string): RecordedTrace[] {
    return Object.values(this.#rings)
      .flatMap((ring) => [...ring.indexed(keyOf(traceId))])
      .filter((part) => part.recorded && part.id === traceId)
      .sort((one, other) => Number(one.origin !== undefined) - Number(other.origin !== undefined));
  }

  #buildIfThereIsRoom(part: RecordedTrace, wanted: Wanted): void {
    if (!part.recorded) return;
    if (this.#hasRoom(wanted) || part.origin === undefined) return void this.#build(part, wanted);
    if (part.passedOverFor === undefined) registry.process.recordsLost.of('max-spans-per-trace').value += part.spans;
    part.passedOverFor ??= wanted.groups[0];
  }

  #build(part: RecordedTrace, { groups, tally, exported }: Wanted, trigger?: number): boolean {
    try {
      const tracer = activeTracer();
      if (tracer === undefined) return false;
      for (const message of lastRecordedMessages(part)) part.flow?.remember(message);
      const { lost, taken } = new KeptPart(part, tracer, groups[0], tally, exported).build(trigger);
      if (lost > 0) registry.process.recordsLost.of('max-memory').value += lost;
      if (!taken)
        warn("the SDK's sampler has refused a kept trace. Tail sampling needs one that follows the parent span");
      return taken;
    } catch (error) {
      fault('tracing', 'a trace could not be kept', error);
      return false;
    }
  }
}
