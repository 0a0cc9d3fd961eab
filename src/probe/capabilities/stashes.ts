import type { Carried, Envelope } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** For a runtime whose actors can set a message aside, and receive it again later. */
export interface Stashes {
  /** The running message is set aside. Returns what to carry with it. */
  stashed(envelope: Envelope): Carried;
  sizeChanged(actor: ObservedActor, size: number): void;
}
