/** Hot path. */
import type { ActorPlan } from '../../../settings/selection/actor-plan.js';
import type { FlowContext } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import { MessageRecord } from '../../tracing/tail/message-record.js';
import { RecordedActor } from '../../tracing/tail/recorded-actor.js';
import type { RecordedTrace } from '../../tracing/tail/recorded-trace.js';
import { RECEIVE, type Memory } from '../../tracing/tail/shape.js';
import type { HandlerRun } from './handler-run.js';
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
    const made = new RecordedActor(system.setup.spans, path, className, plan.group, series, memory);
    return path === this.path ? (this.#recorded = made) : made;
  }

  /** Whether a message that was sent from a step can do without the slow path. */
  protected staysRecorded({ trace, stopwatches }: FlowContext, now: number): boolean {
    const { rules } = this.system.setup;
    return trace!.recorded && stopwatches === undefined && rules.enabled && rules.hasRoom(trace!, now);
  }

  /** Begins a run in a recorded trace. A message that is not `wanted` there stays at the step `parent`. */
  protected beginStep(
    run: HandlerRun,
    shared: FlowContext,
    parent: number,
    wanted: boolean,
    from: string | undefined,
    waited: number,
  ): void {
    const trace = shared.trace as RecordedTrace;
    const actor = this.#recorded ?? this.recordedAs(trace.ring);
    const type = run.type!;
    let step = parent;
    if (wanted) {
      const shape = actor.shapeOf(RECEIVE, type, trace.ring);
      const began = this.system.setup.rules.realTimeAt(run.beganAt);
      step = (run.record = MessageRecord.begin(trace, parent, actor, shape, from, began, waited)).step;
    }
    if (this.actor.asynchronous) run.shared = true;
    run.context = new StepContext(shared, step, run.shared ? run : actor.running(type));
    if (waited > trace.recorder.latency) trace.keep({ reason: 'slow', source: `wait for ${this.className}` }, step);
  }

  protected endStep(run: HandlerRun, { shared, step }: StepContext, now: number): void {
    const trace = shared.trace as RecordedTrace;
    if (now - run.beganAt > trace.recorder.latency)
      trace.keep({ reason: 'slow', source: this.className, detail: run.type }, step);
    const { record } = run;
    if (record === undefined) return;
    run.record = undefined;
    if (record.span === undefined) return record.end(this.system.setup.rules.realTimeAt(now));
    run.span = record.span;
    run.waited = record.waited;
    run.shared = true;
  }
}
