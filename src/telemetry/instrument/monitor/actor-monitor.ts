/**
 * Hot path: for a synchronous message, `begin`, `within` and `end` make only a frame in a quiet flow, and also a
 * `StepContext` in a recorded one.
 */
import type { Context, Span } from '@opentelemetry/api';
import { fault } from '../../../diagnostics/faults.js';
import { errorType } from '../../../diagnostics/outcome.js';
import type { Carried, Envelope } from '../../../probe/envelope.js';
import type { ActorProbe } from '../../../probe/probe.js';
import { presentSwitch, runIn } from '../../context/active.js';
import { EMPTY, FlowContext } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import { noteThrownIn } from '../../context/thrown.js';
import type { SeriesSet } from '../../metrics/series/series-set.js';
import type { Verdict } from '../../tracing/actor-spans.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import { contextToWaitWith } from '../../tracing/tail/cuts.js';
import { blockedByOthers, chargeBlock } from '../blocks/block-watch.js';
import type { FailedMessage } from '../events/events.js';
import { askBehind } from './ask-cycles.js';
import { HandlerRun, onStack, senderPath } from './handler-run.js';
import { RecordedRuns } from './recorded-runs.js';

/** From a handler's failure until its supervisor has decided. It is kept here, so that other actors pay no field for it. */
const failedMessages = new WeakMap<ActorMonitor, FailedMessage & { readonly error: unknown }>();

/** The run of a message between `begin` and `end`. */
export function runOf(envelope: Envelope): HandlerRun {
  return envelope.state as HandlerRun;
}

/** One actor's probe: it counts, times and traces the actor's messages. */
export class ActorMonitor extends RecordedRuns implements ActorProbe {
  begin(envelope: Envelope, sentAt: number, now: number): void {
    const { setup } = this.system;
    const { carried, sender } = envelope;
    const run = (envelope.state = HandlerRun.take(this));
    run.type = setup.typeOf(envelope.message);
    if (Number.isNaN(now)) return this.findRunning(run);

    run.beganAt = now;
    const waited = (run.waited = now < sentAt ? 0 : now - sentAt);
    this.set?.waiting.record(waited);
    if (carried instanceof FlowContext && carried.quietUnder === setup.rules && now < carried.quietUntil) {
      run.context = this.actor.asynchronous ? naming(run, carried.forReceiver) : carried.forReceiver;
    } else if (carried === undefined && envelope.withoutSpan !== true) {
      const verdict = setup.spans.verdict('receive', EMPTY, this, envelope.message, run.type, now);
      if (verdict !== 'passed over' || !this.beginFlow(run, envelope)) this.restoreContext(run, envelope, verdict);
    } else if (!(carried instanceof StepContext && this.followStep(run, carried, envelope))) {
      this.restoreContext(run, envelope);
    }
    if (sender !== undefined) (run.serving = askBehind(sender))?.moveTo(this);
    const limit = this.plan.thresholds.mailboxTime;
    if (limit !== null && waited > limit)
      setup.events.threshold('mailbox-time', this, FlowContext.of(run.context), run.type, waited, limit);
  }

  within<Argument, Result>(envelope: Envelope, work: (argument: Argument) => Result, argument: Argument): Result {
    const run = runOf(envelope);
    const outer = onStack.run;
    onStack.run = run;
    try {
      return this.system.isolatesHandlers
        ? presentSwitch().runIsolated(run.context, work, argument)
        : runIn(run.context, work, argument);
    } finally {
      onStack.run = outer;
    }
  }

  suspended(envelope: Envelope): number {
    const run = runOf(envelope);
    const now = this.system.clock.now();
    // A handler that was not known to return a promise is found by its code after an `await` from now on.
    if (run.context instanceof StepContext && !this.system.detached) run.context.actor = run;
    if (!run.returned && !run.foundRunning) this.checkForBlock(run, run.context, now);
    run.returned = run.shared = true;
    this.suspend(run);
    return now;
  }

  failed(envelope: Envelope, error: unknown): Carried {
    const run = runOf(envelope);
    const { carried, sender, sentBy, message } = envelope;
    const span = run.spanToWrite;
    if (run.context instanceof StepContext) {
      const type = errorType(error);
      span?.setAttribute('error.type', type);
      const source = `${this.className} ${run.type} ${type}`;
      const kept = run.context.whole.keep({ reason: 'failure', source, error });
      // Records hold no contents, but the message that has failed is still at hand.
      const text = kept && span !== undefined ? this.system.setup.spans.textOf(message) : undefined;
      if (text !== undefined) span!.setAttribute('actor.message', text);
    }
    markFailed(span, error);
    this.countFailure(error, span);
    run.failed = run.shared = true;
    if (!this.system.isolatesHandlers) noteThrownIn(run.context, error);
    const known = carried instanceof FlowContext || carried instanceof StepContext ? carried.actor?.path : undefined;
    failedMessages.set(this, { error, type: run.type!, senderPath: senderPath(known ?? sentBy, sender) });
    return run.context;
  }

  /** The message whose handler has just failed with `error`, if any has. */
  takeFailedMessage(error: unknown): FailedMessage | undefined {
    const failed = failedMessages.get(this);
    failedMessages.delete(this);
    return Object.is(failed?.error, error) ? failed : undefined;
  }

  sendingActor(carried: Carried): string | undefined {
    const { run } = onStack;
    return run !== undefined && run.context === carried ? run.path : undefined;
  }

  waitingWith(carried: Carried, size: number): Carried {
    return carried instanceof StepContext || carried instanceof FlowContext
      ? contextToWaitWith(carried, size)
      : carried;
  }

  end(envelope: Envelope): number {
    const run = runOf(envelope);
    const { set, system } = this;
    const now = (run.endedAt = system.clock.now());
    envelope.state = undefined;
    if (set !== undefined) this.count(set, run);
    const duration = now - run.beganAt;
    if (duration > system.setup.blockLimit || duration >= (this.plan.thresholds.processingTime ?? Infinity))
      this.endLong(run);
    if (run.context instanceof StepContext) this.endStep(run, run.context);
    if (run.span !== undefined) set?.offerExemplars(run.span, duration, run.waited);
    if (run.serving !== undefined) {
      if (run.serving.at === this) run.serving.at = undefined;
      run.serving = undefined;
    }
    // `uninstrument()` may end a run whose handler is still on the stack, so that run cannot be used again either.
    if (run.shared || system.detached) this.leaveContext(run);
    else run.recycle();
    return now;
  }

  /** For a handler or hook that has held the event loop from its start until `now`. */
  checkForBlock(run: HandlerRun, context: Context, now: number): void {
    if (now - run.beganAt > this.system.setup.blockLimit) chargeBlock(this, context, run.type, run.beganAt, now);
  }

  countFailure(error: unknown, span?: Span): void {
    this.set?.countError(errorType(error), span);
  }

  private endLong(run: HandlerRun): void {
    if (!run.returned && !run.foundRunning) this.checkForBlock(run, run.context, run.endedAt);
    if (run.endedAt > this.deadlineOf(run)) this.reportOverdue(run, run.endedAt);
  }

  private count(set: SeriesSet, run: HandlerRun): void {
    const now = run.endedAt;
    const duration = run.foundRunning ? NaN : now - run.beganAt;
    const ofType = set.processed.of(run.type!);
    ofType.value++;
    if (run.failed) ofType.failures.value++;
    if (!(duration >= 0)) return;
    ofType.addTime(duration);
    set.processing.record(duration);
    const waitedLong = run.returned && duration > this.system.setup.blockLimit;
    const blocked = waitedLong ? blockedByOthers(this, run.beganAt, now) : 0;
    if (blocked > 0) ofType.blocked.value += blocked / 1000;
    set.ranking.handled(this, duration - blocked, now);
    if (this.plan.typeHistograms) ofType.durations.record(duration);
    if (duration - blocked >= ofType.exampleFrom && run.context instanceof StepContext) {
      ofType.exampleFrom = Infinity;
      run.context.whole.keep({ reason: 'slow', source: this.className, detail: run.type });
    }
  }

  /** The run's age counts from now. */
  private findRunning(run: HandlerRun): void {
    run.beganAt = this.system.clock.now();
    run.foundRunning = run.shared = true;
  }

  /** The slow path of `begin`: applies the limits of a trace, starts a span if one is wanted, and begins a flow. */
  private restoreContext(run: HandlerRun, envelope: Envelope, verdict?: Verdict): void {
    const { message, sender, carried, sentBy, withoutSpan } = envelope;
    const { rules, spans } = this.system.setup;
    const now = run.beganAt;
    try {
      const origin = FlowContext.of(carried as Context | undefined);
      const arrived = rules.limit(origin.forReceiver, now);
      const from = senderPath(origin.actor?.path ?? sentBy, sender);
      const decided = withoutSpan === true || arrived.trace?.sampled === false;
      let inner = decided
        ? arrived
        : spans.message('receive', arrived, this, message, run.type!, from, run.waited, now, verdict);
      run.span = newSpan(arrived, inner);
      if (run.span === undefined && inner.recorded && rules.enabled) {
        this.beginStep(run, inner, !decided || (withoutSpan !== true && spans.records(this, message)), from);
      } else {
        inner = inner.inFlow();
        if (run.span !== undefined && inner.sampled) inner.flow!.remember({ path: this.path, type: run.type! });
        rules.noteIfQuiet(inner, now);
        // The context names this actor wherever a later span, or code after an `await`, may need to know it.
        run.context = this.actor.asynchronous || inner.quietUnder !== rules ? naming(run, inner) : inner;
      }
      if (inner.stopwatches === undefined) return;
      run.shared = true;
      for (const stopwatch of inner.stopwatches.values()) stopwatch.enter();
    } catch (error) {
      fault('tracing', "a message's context could not be restored", error);
    }
  }

  private leaveContext(run: HandlerRun): void {
    const { span } = run;
    const context = run.context instanceof StepContext ? run.context.inherited : run.context;
    if (context?.stopwatches !== undefined) for (const stopwatch of context.stopwatches.values()) stopwatch.leave();
    if (span !== undefined) {
      endSpan(span);
      if (context === run.context) context.releaseSpan();
      run.span = undefined;
    }
    // Messages that the handler has sent still point to the run, and must not keep its context through it.
    run.context = EMPTY;
    this.retire(run);
  }
}

/** A copy of `context` in which `run` is the running actor. */
function naming(run: HandlerRun, context: FlowContext): FlowContext {
  run.shared = true;
  return context.inActor(run);
}
