/** Hot path. The whole async context of Node.js, which holds the store of every `AsyncLocalStorage`. */
import { AsyncResource } from 'node:async_hooks';
import type { Carried } from './envelope.js';

/** An empty async context. It is made on import, because a system may be made in the middle of a request. */
export const NO_CONTEXT = new AsyncResource('actorscope');

/** Runs `work` outside the caller's async context. */
export function detached<Result>(work: () => Result): Result {
  return NO_CONTEXT.runInAsyncScope(work);
}

/** The async context of whoever constructs it, with what the probe has captured there. */
export class SenderContext extends AsyncResource {
  constructor(readonly carried: Carried) {
    super('actorscope');
  }

  /**
   * The same async context, for another handler. Two must not share one: before Node.js 24, `enterWith` changes the
   * context in which it is called, also for whoever runs in it next.
   */
  fork(carried = this.carried): SenderContext {
    return this.runInAsyncScope(() => new SenderContext(carried));
  }
}

/** What the probe has captured, where a runtime may have wrapped it in a `SenderContext`. */
export function unwrapped(carried: Carried): Carried {
  return carried instanceof SenderContext ? carried.carried : carried;
}
