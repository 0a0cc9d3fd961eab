/** Which actor's code is running. */
import type { FlowContext, RunningActor } from '../../context/flow-context.js';
import type { ActorMonitor } from './actor-monitor.js';

/** One run of a handler or hook. In a context, it names the actor also after an `await`. */
export class Run implements RunningActor {
  constructor(readonly monitor: ActorMonitor) {}

  get path(): string {
    return this.monitor.path;
  }
}

export class HookRun extends Run {
  constructor(
    monitor: ActorMonitor,
    readonly beganAt: number,
  ) {
    super(monitor);
  }
}

/** Whose handler is on the stack. This spares a synchronous handler in an unsampled flow a context of its own. */
export const onStack: { monitor: ActorMonitor | undefined } = { monitor: undefined };

/** With `unfinished`, only an actor whose handler or hook the calling code is still holding up. */
export function callingActor({ actor: visit }: FlowContext, which: 'any' | 'unfinished'): ActorMonitor | undefined {
  if (visit === undefined) return onStack.monitor;
  return visit instanceof Run && (which === 'any' || visit.monitor.run === visit) ? visit.monitor : undefined;
}
