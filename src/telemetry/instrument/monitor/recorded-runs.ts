/** Hot path. */
import type { Envelope } from '../../../probe/envelope.js';
import type { ActorPlan } from '../../../settings/selection/actor-plan.js';
import { EMPTY, type FlowContext, type RunningActor } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import { MessageRecord } from '../../tracing/tail/message-record.js';
import { kindOf, RecordedActor } from '../../tracing/tail/recorded-actor.js';
import type { RecordedTrace } from '../../tracing/tail/recorded-trace.js';
import type { Memory } from '../../tracing/tail/shape.js';
import { senderPath, type HandlerRun } from './handler-run.js';
import { SuspendedRuns } from './suspended-runs.js';

/** The part of an actor's monitor that makes its handlers steps of recorded traces, for tail sampling. */
export class RecordedRuns extends SuspendedRuns {
  /** Made for the actor's first message in a recorded trace. */
  #recorded: RecordedActor | undefined;

  override configure(plan: ActorPlan): void {
    super.configure(plan);
    this.#recorded = undefined;
  }

  /** This actor as records know it. An ask may go to another `path`, which the actor stands for. */
  recordedAs(memory: Memory, path = this.path): RecordedActor {
    if (this.#recorded?.path === path) return this.#recorded;
    const { system, className, plan, set } = this;
    // Under another clock, a record's times are not the ones that the series have counted.
    const series = system.setup.rules.realTime ? set?.weakly : undefined;
    const made = new RecordedActor(path, kindOf(system.setup.spans, className, plan.group, series), memory);
    return path === this.path ? (this.#recorded = made) : made;
  }

  /** The quick way to begin a message that was sent from a step. Returns false if the slow path has to decide. */
  protected followStep(run: HandlerRun, carried: StepContext, envelope: Envelope): boolean {
    const { rules, spans } = this.system.setup;
    const trace = rules.goesOnFrom(carried, run.beganAt);
    if (trace === undefined) return false;
    const from = senderPath(envelope.sentBy ?? carried.actor?.path, envelope.sender);
    const wanted = envelope.withoutSpan !== true && spans.records(this, envelope.message);
    const step = this.record(run, trace, carried.step, wanted, from);
    this.enter(run, trace, new StepContext(trace, carried.inherited, step, this.nameOf(run)));
    return true;
  }

  /** The quick way to begin a flow that the sampler has passed over. Returns false without tail sampling. */
  protected beginFlow(run: HandlerRun, { sentBy, sender }: Envelope): boolean {
    const trace = this.system.setup.rules.recorded(EMPTY, run.beganAt);
    if (trace === undefined) return false;
    const step = this.record(run, trace, 0, true, senderPath(sentBy, sender));
    this.enter(run, trace, new StepContext(trace, undefined, step, this.nameOf(run)));
    return true;
  }

  /** Begins a run in a recorded trace. A message that is not `wanted` there stays at its sender's step. */
  protected beginStep(run: HandlerRun, shared: FlowContext, wanted: boolean, from: string | undefined): void {
    const trace = shared.trace as RecordedTrace;
    const step = this.record(run, trace, shared.step, wanted, from);
    this.enter(run, trace, StepContext.under(shared, step, this.nameOf(run)));
  }

  /** Returns the run's step. */
  private record(
    run: HandlerRun,
    trace: RecordedTrace,
    parent: number,
    wanted: boolean,
    from: string | undefined,
  ): number {
    const actor = this.#recorded ?? this.recordedAs(trace.ring);
    if (actor.handling?.type !== run.type) actor.handles(run.type!, trace.ring);
    if (this.actor.asynchronous) run.shared = true;
    if (!wanted) return parent;
    const began = this.system.setup.rules.realTimeAt(run.beganAt);
    run.record = MessageRecord.begin(trace, parent, actor, actor.handling!.shape, from, began, run.waited);
    return run.record.step;
  }

  /** What the run's context names as the running actor. */
  private nameOf(run: HandlerRun): RunningActor | undefined {
    return run.shared ? run : this.#recorded!.handling;
  }

  private enter(run: HandlerRun, trace: RecordedTrace, context: StepContext): void {
    run.context = context;
    if (run.waited > trace.recorder.latency) this.keepForWait(context);
  }

  private keepForWait(context: StepContext): void {
    context.whole.keep({ reason: 'slow', source: `wait for ${this.className}` });
  }

  protected endStep(run: HandlerRun, context: StepContext): void {
    const now = run.endedAt;
    if (now - run.beganAt > (context.trace as RecordedTrace).recorder.latency)
      context.whole.keep({ reason: 'slow', source: this.className, detail: run.type });
    const { record } = run;
    if (record === undefined) return;
    run.record = undefined;
    if (record.span === undefined) return record.end(this.system.setup.rules.realTimeAt(now));
    run.span = record.span;
    run.waited = record.waited;
    run.shared = true;
  }
}
