import type { ObservedActor } from '../observed.js';

/** What a supervisor does with an actor that has failed. */
export type Directive = 'restart' | 'resume' | 'stop' | 'escalate';

/** For a runtime that decides what follows from a failure. */
export interface Supervision {
  /**
   * Call it in the context of the failure. `directive` is undefined where the error simply goes to the caller.
   * Returns whether the probe has made sure that a person can see the failure.
   */
  decided(actor: ObservedActor, error: unknown, directive: Directive | undefined): boolean;
  /** The actor's instance has been dropped for a restart, and its `incarnation` has gone up. */
  instanceEnded(actor: ObservedActor): void;
  restarted(actor: ObservedActor): void;
}
