import type { Carried } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** For a runtime in which a top-level actor is one piece of work, from its start until it ends with a result. */
export interface Runs {
  /** Call it in the context of whoever starts the actor. */
  began(actor: ObservedActor, options: RunOptions): RunProbe | undefined;
}

export interface RunOptions {
  /** Whether the run gets a span, and is one flow. An actor that serves for ever is not. */
  readonly oneFlow: boolean;
  /** The `headers()` of the run that this one continues. */
  readonly earlier: object | undefined;
  /** When the run began, or `NaN`. */
  readonly since: number;
}

export interface RunProbe {
  /** What to carry in place of the context of a sender. One that is in no flow joins the run's. */
  joined(carried: Carried): Carried;
  /** The context in which to start the actor. It is given out once, so that the run does not keep the starter's request. */
  starting(): Carried;
  /** The run's span and token, as W3C headers. */
  headers(): Record<string, string> | undefined;
  /** `timed` is false if the end has only been noticed later. */
  ended(outcome: 'ok' | 'error' | 'cancelled', error: unknown, timed: boolean): void;
}
