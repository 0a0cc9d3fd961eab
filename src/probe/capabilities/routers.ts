import type { Sender } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** For a runtime with routers, which pass a message on to one of several actors. */
export interface Routers {
  /** `routee` is undefined where the message went to all routees, or to none. */
  routed(router: ObservedActor, duration: number, sender: Sender | undefined, routee: ObservedActor | undefined): void;
}
