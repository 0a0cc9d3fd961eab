/** `actorscope/xstate` in a page. */
import type * as Server from '../adapters/xstate/index.js';

export const instrumentXState: typeof Server.instrumentXState = (actor) => actor;
export const runReference: typeof Server.runReference = () => undefined;
