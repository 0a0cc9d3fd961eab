import type { Carried } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** For a runtime whose actors can send a message later. */
export interface Timers {
  /** The caller sets a timer that fires once. Returns what to keep with the timer. */
  set(): Carried;
  /** Runs `send` for the actor that has set the timer. */
  fired(actor: ObservedActor, carried: Carried, message: unknown, send: () => void): void;
}
