/** Hot path: one is made for each message of a recorded flow. */
import type { Context } from '@opentelemetry/api';
import type { FlowContext, RunningActor } from './flow-context.js';
import type { Trace } from './flow.js';

/** A trace that may begin without a context, and make one when it is first needed. */
export interface SteppedTrace extends Trace {
  readonly bareContext: FlowContext;
}

/**
 * The context of one handler or ask in a recorded flow. Each needs a context of its own, because that is all by which a
 * timer or promise that it leaves behind can be traced back to it. It is a third of the size of a `FlowContext`, as it
 * only holds what differs from the one that the flow's messages share.
 */
export class StepContext implements Context {
  /** The trace of `shared`, unless the flow has stopwatches. A message can then be recorded without a look at `shared`. */
  declare readonly plainTrace: Trace | undefined;
  /** Undefined in a flow that began outside any context. Most of those end before anything asks for `shared`. */
  declare readonly inherited: FlowContext | undefined;
  declare readonly step: number;
  declare actor: RunningActor | undefined;

  constructor(
    plainTrace: Trace | undefined,
    inherited: FlowContext | undefined,
    step: number,
    actor: RunningActor | undefined,
  ) {
    this.plainTrace = plainTrace;
    this.inherited = inherited;
    this.step = step;
    this.actor = actor;
  }

  static under(shared: FlowContext, step: number, actor: RunningActor | undefined): StepContext {
    return new StepContext(shared.stopwatches === undefined ? shared.trace : undefined, shared, step, actor);
  }

  get trace(): Trace {
    return this.plainTrace ?? this.inherited!.trace!;
  }

  get shared(): FlowContext {
    return this.inherited ?? (this.plainTrace as SteppedTrace).bareContext;
  }

  get whole(): FlowContext {
    return this.shared.atStep(this.step, this.actor);
  }

  getValue(key: symbol): unknown {
    return this.whole.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.whole.setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return this.whole.deleteValue(key);
  }
}
