/** Hot path. Times and traces each ask, and notes who waits for whom. */
import type { Span } from '@opentelemetry/api';
import type { AskOutcome, AskProbe, Asks } from '../../../probe/capabilities/asks.js';
import { capture } from '../../context/active.js';
import { EMPTY, FlowContext } from '../../context/flow-context.js';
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
  #span: Span | undefined;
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
    const { rules, spans } = system.setup;
    const now = (this.#beganAt = system.clock.now());
    const active = capture();
    const caller = active instanceof StepContext ? active : FlowContext.of(active);
    const trace = caller instanceof StepContext ? rules.goesOnFrom(caller, now) : undefined;
    if (trace === undefined) {
      this.carried = this.#enter(rules.limit(FlowContext.of(caller), now), message, path);
    } else if (spans.records(target, message)) {
      const step = this.#beginStep(trace, caller, path, system.setup.typeOf(message));
      this.carried = new StepContext(trace, (caller as StepContext).inherited, step, caller.actor);
    } else {
      this.carried = caller;
    }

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

  /** The slow path of the constructor. It may begin a trace, or start a span. */
  #enter(caller: FlowContext, message: unknown, path: string): FlowContext | StepContext {
    const { target } = this;
    const { rules, spans, typeOf } = this.system.setup;
    const now = this.#beganAt;
    const decided = caller.trace?.sampled === false;
    if (decided && !(caller.recorded && spans.records(target, message))) return caller;
    const type = typeOf(message);
    let inner = caller;
    if (!decided) {
      const verdict = spans.verdict('ask', caller, target, message, type, now);
      const trace = caller === EMPTY && verdict === 'passed over' ? rules.recorded(caller, now) : undefined;
      if (trace !== undefined)
        return new StepContext(trace, undefined, this.#beginStep(trace, caller, path, type), undefined);
      const subject = { path, className: target.className, plan: target.plan };
      inner = spans.message('ask', caller, subject, message, type, caller.actor?.path, NaN, now, verdict);
      this.#span = newSpan(caller, inner);
      if (this.#span !== undefined || !inner.recorded) return inner;
    }
    const step = this.#beginStep(inner.trace as RecordedTrace, inner, path, type);
    return StepContext.under(inner.forReceiver, step, inner.actor);
  }

  /** Returns the step. While too many spans are unfinished, it only gets its number, and counts as lost. */
  #beginStep(trace: RecordedTrace, caller: FlowContext | StepContext, path: string, type: string): number {
    const { recorder, ring } = trace;
    const began = this.system.setup.rules.realTimeAt(this.#beganAt);
    if (!recorder.hasRoomForUnfinished(began)) return ++trace.spans;
    const actor = this.target.recordedAs(ring, path);
    const shape = actor.askShape(type, ring);
    recorder.unfinished.change((this.#period = recorder.unfinished.period), MESSAGE_RECORD_BYTES);
    this.#record = MessageRecord.begin(trace, caller.step, actor, shape, caller.actor?.path, began, NaN);
    return this.#record.step;
  }

  /** Returns the span that has taken the record's place, if one has or the ask has failed. */
  #endStep(outcome: AskOutcome, now: number): Span | undefined {
    const trace = this.carried.trace as RecordedTrace | undefined;
    const record = this.#record;
    if (trace?.recorded === true && (outcome === 'timeout' || now - this.#beganAt > trace.recorder.latency)) {
      const source = this.target.className;
      FlowContext.of(this.carried).keep(
        outcome === 'timeout'
          ? { reason: 'ask-timeout', source, detail: record?.shape.type }
          : { reason: 'slow', source },
      );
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
