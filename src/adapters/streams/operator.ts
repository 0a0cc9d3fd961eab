import type { Span } from '@opentelemetry/api';
import type { FlowContext } from '../../telemetry/context/flow-context.js';
import { BUILT_IN } from '../../telemetry/metrics/built-in.js';
import type { TaggedSeries } from '../../telemetry/metrics/custom/tagged.js';
import { endSpan, markFailed } from '../../telemetry/tracing/ending.js';
import { newSpan } from '../../telemetry/tracing/rules.js';
import type { ElementInfo, OperatorConnection } from './operator-connection.js';
import type { PipelineRun } from './pipeline-run.js';

/**
 * Bit flags for the reasons why an operator is idle: it has no demand, it has no input, or it has called into the next
 * operator.
 */
export const NO_DEMAND = 1;
export const NO_INPUT = 2;
export const RUNNING_DOWNSTREAM = 4;

type OperatorSeries = Record<
  | 'elements'
  | 'processing'
  | 'flowTime'
  | 'latency'
  | 'demands'
  | 'demandProcessing'
  | 'demandLatency'
  | 'streamTime'
  | 'streamActive'
  | 'efficiency',
  TaggedSeries | undefined
>;

/**
 * Records the metrics and spans of one stage of a pipeline.
 *
 * Taps are the wrappers that observe a stage. Whatever the kind of stage, they report the same events: `demanded` when
 * downstream asks for an element, `take` when an input arrives, `give` when an output leaves, and `finish` when the
 * input is done with. The operator counts as working while no idle reason is set: `idle` sets a reason and `resume`
 * clears it.
 */
export class Operator {
  readonly name: string;
  outlet: OperatorConnection | undefined;
  /** True if the stage's output cannot be tapped. An output is then recorded only when the next operator takes it. */
  opaque = false;
  /** The context of the element that the operator took last. */
  context: FlowContext;

  readonly #series: OperatorSeries;
  /** While every switch is off, nothing is read from an element's info, so all share this one. */
  readonly #plainInfo: ElementInfo | undefined;
  #idleReasons = 0;
  #workingSince: number;
  /** The milliseconds of work on the current element. In a source, this is the work to produce the next element. */
  #spent = 0;
  #elementsInProgress = 0;
  #info: ElementInfo | undefined;
  #inlet: OperatorConnection | undefined;
  #span: Span | undefined;
  #passedOn = false;
  #readyAt = NaN;
  #demandedAt = NaN;
  #unansweredSince = NaN;
  #gaveAt = NaN;

  constructor(
    readonly run: PipelineRun,
    name: string,
    readonly position: 'source' | 'between' | 'sink',
  ) {
    const { flows, demand, latency } = run.features;
    const [takes, gives] = [position !== 'source', position !== 'sink'];
    const labels = { operator: (this.name = run.uniqueName(name)) };
    this.context = run.context;
    if (!Object.values(run.features).includes(true))
      this.#plainInfo = { context: run.context, beganAt: NaN, active: NaN, givenAt: NaN };
    this.#workingSince = run.clock.now();
    this.#series = {
      elements: run.series(BUILT_IN.operatorElements, labels),
      processing: run.series(BUILT_IN.operatorProcessing, labels),
      flowTime: run.series(BUILT_IN.operatorFlowTime, labels, flows && takes),
      latency: run.series(BUILT_IN.operatorLatency, labels, latency && takes),
      demands: run.series(BUILT_IN.operatorDemand, labels, demand && gives),
      demandProcessing: run.series(BUILT_IN.operatorDemandProcessing, labels, demand && gives),
      demandLatency: run.series(BUILT_IN.operatorDemandLatency, labels, demand && latency && gives),
      streamTime: run.series(BUILT_IN.flowTime, {}, flows && !gives),
      streamActive: run.series(BUILT_IN.flowActive, {}, flows && !gives),
      efficiency: run.series(BUILT_IN.flowEfficiency, {}, flows && !gives),
    };
    run.countWhileRunning(BUILT_IN.operatorsRunning);
    run.atEnd((failed) => (failed ? this.#endSpan() : this.finish(this.now())));
  }

  now(): number {
    return this.run.clock.now();
  }

  /** For a moment that only the switches need. It is `NaN` while they are all off, which spares a reading of the clock. */
  nowIfWanted(): number {
    return this.#plainInfo === undefined ? this.now() : NaN;
  }

  idle(reason: number, now: number): void {
    if (this.#idleReasons === 0) this.#spent += now - this.#workingSince;
    this.#idleReasons |= reason;
  }

  resume(reason: number, now: number): void {
    if (this.#idleReasons === reason) this.#workingSince = now;
    this.#idleReasons &= ~reason;
  }

  /** Downstream asks for more. */
  demanded(now: number): void {
    const { outlet } = this;
    this.#series.demands?.record(1);
    outlet?.demands?.record(1);
    outlet?.boundary?.demands?.record(1);
    this.#series.demandLatency?.record((now - this.#gaveAt) / 1000);
    outlet?.demandLatency?.record((now - this.#gaveAt) / 1000);
    this.#gaveAt = NaN;
    this.#demandedAt = now;
    if (Number.isNaN(this.#unansweredSince)) this.#unansweredSince = now;
  }

  /** The operator has answered the demand, or passed it upstream. */
  demandHandled(now: number): void {
    this.#series.demandProcessing?.record((now - this.#demandedAt) / 1000);
    this.outlet?.demandProcessing?.record((now - this.#demandedAt) / 1000);
    this.#demandedAt = NaN;
  }

  /** The operator begins to wait for an element. */
  ready(now: number): void {
    this.#readyAt = now;
  }

  /** Begins work on an element, or on several that are written at once. Returns the context for that work. */
  take(
    inlet: OperatorConnection | undefined,
    infos: readonly ElementInfo[],
    now: number,
    readyAt = this.#readyAt,
  ): FlowContext {
    this.finish(now);
    this.#readyAt = NaN;
    this.#info = infos[infos.length - 1]!;
    this.#inlet = inlet;
    this.context = this.#info.context;
    // A source does not count what is written into it as work. It only passes the writer's context to its output.
    if (this.position === 'source') return this.context;

    this.#series.latency?.record((now - readyAt) / 1000);
    inlet?.latency?.record((now - readyAt) / 1000);
    this.#series.elements?.record(infos.length);
    inlet?.elements?.record(infos.length);
    if (inlet?.boundary !== undefined) {
      for (const { givenAt } of infos) inlet.boundary.wait?.record((now - givenAt) / 1000);
      inlet.boundary.elements?.record(infos.length);
    }
    this.#elementsInProgress = infos.length;
    this.#passedOn = false;
    this.#spent = 0;
    this.#workingSince = now;
    return (this.context = this.#startSpan(this.context, now));
  }

  /**
   * Records an output and returns its info. An output continues the element that was taken last. A source's output
   * starts its timings afresh, in the context `origin` if that is given.
   */
  give(now: number, origin?: FlowContext): ElementInfo {
    this.outlet?.boundary?.demandProcessing?.record((now - this.#unansweredSince) / 1000);
    this.#unansweredSince = NaN;
    this.#gaveAt = now;
    const info = this.#info;
    if (this.position !== 'source') {
      return (
        this.#plainInfo ?? {
          context: this.context,
          beganAt: info?.beganAt ?? now,
          active: (info?.active ?? 0) + (info === undefined ? 0 : this.#spentAt(now)),
          givenAt: now,
        }
      );
    }
    this.#series.elements?.record(1);
    if (!this.opaque) this.#series.processing?.record(this.#spentAt(now) / 1000);
    this.#spent = 0;
    this.#workingSince = now;
    if (this.#plainInfo !== undefined) return this.#plainInfo;
    const context = this.#startSpan(origin ?? this.context, now);
    this.#endSpan();
    return { context, beganAt: now, active: 0, givenAt: now };
  }

  /** The info for an element that came without any, based on the element that was taken last. */
  fallbackInfo(now: number): ElementInfo {
    return {
      context: this.context,
      beganAt: this.#info?.beganAt ?? now,
      active: this.#info?.active ?? 0,
      givenAt: now,
    };
  }

  /** Records the current element's flow time and ends its span. The operator may go on working until `finish`. */
  passOn(now: number): void {
    if (this.#elementsInProgress === 0 || this.#passedOn) return;
    this.#passedOn = true;
    this.#series.flowTime?.record((now - this.#info!.beganAt) / 1000);
    this.#endSpan();
  }

  /** The operator is done with the current element, so its processing time is recorded. */
  finish(now: number): void {
    if (this.#elementsInProgress === 0) return;
    const { processing, streamTime, streamActive, efficiency } = this.#series;
    const spent = this.#spentAt(now);
    const total = now - this.#info!.beganAt;
    const active = this.#info!.active + spent;
    this.passOn(now);
    for (let left = this.#elementsInProgress; left > 0; left--) {
      processing?.record(spent / this.#elementsInProgress / 1000);
      this.#inlet?.processing?.record(spent / this.#elementsInProgress / 1000);
    }
    streamTime?.record(total / 1000);
    streamActive?.record(active / 1000);
    efficiency?.record(total > 0 ? Math.min(1, active / total) : 1);
    this.#elementsInProgress = 0;
  }

  fail(error: unknown): void {
    this.run.noteFailure(this.name, error);
    markFailed(this.#span, error);
    this.#endSpan();
  }

  #spentAt(now: number): number {
    return this.#spent + (this.#idleReasons === 0 ? now - this.#workingSince : 0);
  }

  #startSpan(parent: FlowContext, now: number): FlowContext {
    return !this.run.features.traceable || this.run.ended ? parent : this.#startTraced(parent, now);
  }

  #startTraced(parent: FlowContext, now: number): FlowContext {
    const { rules, name } = this.run;
    const outer = rules.limit(parent, now);
    const spanName = `${rules.operatorSpans.operation}: ${name}.${this.name}`;
    const mayBegin =
      outer.trace === undefined && (this.position === 'source' || outer.link !== undefined) && rules.canBegin(outer);
    if (!mayBegin && !(outer.traced && rules.enabled)) return outer.inFlow();
    const options = { attributes: { ...rules.operatorSpans.tags, 'stream.name': name, 'stream.operator': this.name } };
    const inner =
      mayBegin && !rules.admitsMessage(outer, spanName, now)
        ? rules.startUnsampled(outer, spanName, options, now)
        : rules.start(outer, spanName, options, now);
    if (mayBegin && inner.sampled) rules.charge(now);
    this.#span = newSpan(outer, inner);
    return inner;
  }

  #endSpan(): void {
    if (this.#span === undefined) return;
    endSpan(this.#span);
    this.#span = undefined;
  }
}
