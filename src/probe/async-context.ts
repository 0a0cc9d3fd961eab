/** Hot path. The whole async context of Node.js, which holds the store of every `AsyncLocalStorage`. */
import { AsyncResource } from 'node:async_hooks';

/** An empty async context. It is made on import, because a system may be made in the middle of a request. */
export const NO_CONTEXT = new AsyncResource('actorscope');

/** Runs `work` outside the caller's async context. */
export function detached<Result>(work: () => Result): Result {
  return NO_CONTEXT.runInAsyncScope(work);
}
