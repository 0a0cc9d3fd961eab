import type { ActorRef } from '../actor-ref.js';
import type { Kernel } from '../kernel.js';
import { TempRef } from './ask.js';

/**
 * Stands in a timer's envelope in place of the sender, for as long as the message waits in a mailbox or a stash. By it the
 * timer knows that its last message has not been handled yet, and can still take that message back. No handler sees it.
 */
export class Tick extends TempRef {
  waiting = false;
  /** Once this is set, the message is skipped when its turn comes. */
  revoked = false;

  constructor(
    system: Kernel,
    /** The sender that the handler gets. */
    readonly sender: ActorRef | undefined,
    /** Is called when the message has been handled or dropped. */
    readonly done: () => void,
  ) {
    super('/temp/timer', system, 'no-sender');
  }

  /** The message has been taken away unhandled. Returns its sender. */
  dropped(): ActorRef | undefined {
    this.waiting = false;
    this.done();
    return this.sender;
  }
}
