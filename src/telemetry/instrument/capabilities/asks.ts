/** Hot path. Times and traces each ask, and notes who waits for whom. */
import type { Span } from '@opentelemetry/api';
import type { AskOutcome, AskProbe, Asks } from '../../../probe/capabilities/asks.js';
import { current } from '../../context/active.js';
import { FlowContext } from '../../context/flow-context.js';
import { StepContext } from '../../context/step-context.js';
import { endSpan, markFailed } from '../../tracing/ending.js';
import { newSpan } from '../../tracing/rules.js';
import { MESSAGE_RECORD_BYTES, MessageRecord } from '../../tracing/tail/message-record.js';
import type { RecordedTrace } from '../../tracing/tail/recorded-trace.js';
import type { ActorMonitor } from '../monitor/actor-monitor.js';
import { AwaitedAsk } from '../monitor/ask-cycles.js';
import { callingRun, type HandlerRun } from '../monitor/handler-run.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';

export function asks(system: SystemMonitor): Asks {
  return {
    asked(actor, message, path) {
      const target = system.monitorOf(actor);
      return target && new Ask(system, target, message, path);
    },
  };
}

/** One ask, from its sending until it settles. */
class Ask extends AwaitedAsk<HandlerRun> implements AskProbe {
  readonly carried: FlowContext | StepContext;
  readonly #beganAt: number;
  readonly #span: Span | undefined;
  /** In place of `#span`, in a recorded trace. */
  #record: MessageRecord | undefined;
  /** The period in which the record's memory is counted. */
  #period = 0;

  constructor(
    private readonly system: SystemMonitor,
    private readonly target: ActorMonitor,
    message: unknown,
    path: string,
  ) {
    super();
    const { rules, spans, typeOf } = system.setup;
    const now = (this.#beganAt = system.clock.now());
    const caller = rules.limit(current(), now);
    const decided = caller.trace?.sampled === false;
    let inner = caller;
    if (!decided) {
      const subject = { path, className: target.className, plan: target.plan };
      inner = spans.message('ask', caller, subject, message, typeOf(message), caller.actor?.path, NaN, now);
    }
    this.#span = newSpan(caller, inner);
    const recorded = this.#span === undefined && inner.recorded && (!decided || spans.records(target, message));
    this.carried = recorded ? this.#beginStep(inner, path, typeOf(message)) : inner;

    const run = callingRun(caller);
    if (run === undefined || run.ended) return;
    this.from = run;
    run.shared = true;
    (run.asks ??= new Set()).add(this);
    this.moveTo(target);
  }

  settled(outcome: AskOutcome, error?: unknown): void {
    const { system } = this;
    const now = system.clock.now();
    this.from?.asks?.delete(this);
    const span = this.#endStep(outcome, now) ?? this.#span;
    system.setOf(this.target.actor)?.recordAsk(outcome, now - this.#beganAt, span);
    if (span === undefined) return;
    span.setAttribute('actor.ask.outcome', outcome);
    if (outcome !== 'ok') markFailed(span, error);
    endSpan(span);
  }

  /** While too many spans are unfinished, the step only gets its number, and counts as lost. */
  #beginStep(caller: FlowContext, path: string, type: string): StepContext {
    const trace = caller.trace as RecordedTrace;
    const { recorder, ring } = trace;
    const began = this.system.setup.rules.realTimeAt(this.#beganAt);
    const shared = caller.forReceiver;
    if (!recorder.hasRoomForUnfinished(began)) return new StepContext(shared, ++trace.spans, caller.actor);
    const actor = this.target.recordedAs(ring, path);
    const shape = actor.askShape(type, ring);
    recorder.unfinished.change((this.#period = recorder.unfinished.period), MESSAGE_RECORD_BYTES);
    this.#record = MessageRecord.begin(trace, caller.step, actor, shape, caller.actor?.path, began, NaN);
    return new StepContext(shared, this.#record.step, caller.actor);
  }

  /** Returns the span that has taken the record's place, if one has or the ask has failed. */
  #endStep(outcome: AskOutcome, now: number): Span | undefined {
    const { carried } = this;
    const trace = (carried instanceof StepContext ? carried.shared.trace : carried.trace) as RecordedTrace | undefined;
    const record = this.#record;
    if (trace?.recorded === true) {
      const source = this.target.className;
      if (outcome === 'timeout')
        trace.keep({ reason: 'ask-timeout', source, detail: record?.shape.type }, carried.step);
      else if (now - this.#beganAt > trace.recorder.latency) trace.keep({ reason: 'slow', source }, carried.step);
    }
    if (record === undefined) return undefined;
    this.#record = undefined;
    trace!.recorder.unfinished.change(this.#period, -MESSAGE_RECORD_BYTES);
    if (record.span !== undefined || outcome !== 'ok') return record.toSpan();
    return void record.end(this.system.setup.rules.realTimeAt(now));
  }

  protected reportCycle(cycle: HandlerRun[]): void {
    const actors = cycle.map(({ monitor }) => monitor);
    // The asker may belong to another system than the actor that it asks.
    const { system } = actors[0]!;
    if (!system.detached) system.setup.events.askCycle(actors, FlowContext.of(this.carried));
  }
}
