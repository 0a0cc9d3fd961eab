/** Hot path. The whole async context of Node.js, which holds the store of every `AsyncLocalStorage`. */
import { AsyncResource } from 'node:async_hooks';
import type { Carried } from './envelope.js';

/** An empty async context. It is made on import, because a system may be made in the middle of a request. */
const NO_CONTEXT = new AsyncResource('actorscope');

function newResource(): AsyncResource {
  return new AsyncResource('actorscope');
}

/** Runs `work` outside the caller's async context. */
export function detached<Result>(work: () => Result): Result {
  return NO_CONTEXT.runInAsyncScope(newResource).runInAsyncScope(work);
}

/**
 * A cheaper `detached`, for work that only sets a timer or queues a callback. All such work shares one resource. Before
 * Node.js 24 a store is written onto the running resource, so any other work could leave one there for everybody.
 */
export function scheduleDetached<Result>(schedule: () => Result): Result {
  return NO_CONTEXT.runInAsyncScope(schedule);
}

/** The async context of whoever constructs it, with what the probe has captured there. */
export class SenderContext extends AsyncResource {
  constructor(readonly carried: Carried) {
    super('actorscope');
  }

  /**
   * The same async context, for one handler to run in. Before Node.js 24, `run` and `enterWith` change the resource on
   * which they are called, also for whoever runs in it or forks it next.
   */
  fork(carried = this.carried): SenderContext {
    return this.runInAsyncScope(() => new SenderContext(carried));
  }
}

/** What the probe has captured, where a runtime may have wrapped it in a `SenderContext`. */
export function unwrapped(carried: Carried): Carried {
  return carried instanceof SenderContext ? carried.carried : carried;
}

/**
 * How a system without a probe calls code in a sender's context. Telemetry replaces `call` once any system is observed:
 * the sender may be an observed actor, and the receiver's code must not pass for that actor's.
 */
export const unobservedReceiver = {
  call: <Argument, Result>(work: (argument: Argument) => Result, argument: Argument): Result => work(argument),
};
