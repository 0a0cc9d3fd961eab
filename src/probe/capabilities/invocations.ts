import type { Carried } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** For a runtime in which an actor can be started as one piece of its caller's work, and ends with a result. */
export interface Invocations {
  invoked(actor: ObservedActor): InvocationProbe | undefined;
}

export interface InvocationProbe {
  /** The context in which to start the actor. Keep only `ended`, or the caller's request lives as long as the actor. */
  readonly carried: Carried;
  readonly ended: (outcome: 'ok' | 'error' | 'cancelled', error?: unknown) => void;
}
