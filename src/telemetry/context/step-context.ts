/** Hot path: one is made for each message of a recorded flow. */
import type { Context } from '@opentelemetry/api';
import type { FlowContext, RunningActor } from './flow-context.js';
import type { Trace } from './flow.js';

/**
 * The context of one handler or ask in a recorded flow. Each needs a context of its own, because that is all by which a
 * timer or promise that it leaves behind can be traced back to it. It is a third of the size of a `FlowContext`, as it
 * only holds what differs from the one that the flow's messages share.
 */
export class StepContext implements Context {
  /** The trace of `shared`, unless the flow has stopwatches. A message can then be recorded without a look at `shared`. */
  declare readonly plainTrace: Trace | undefined;
  declare readonly shared: FlowContext;
  declare readonly step: number;
  declare actor: RunningActor | undefined;

  constructor(
    shared: FlowContext,
    step: number,
    actor: RunningActor | undefined,
    plainTrace = shared.stopwatches === undefined ? shared.trace : undefined,
  ) {
    this.plainTrace = plainTrace;
    this.shared = shared;
    this.step = step;
    this.actor = actor;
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
