import type { ActorRef } from '../actor-ref.js';
import type { Kernel } from '../kernel.js';
import { Children } from './children.js';
import { LocalRef } from './local-ref.js';

/** The parent of the top-level actors. It takes no messages, and a failure escalated to it stops the child. */
export class Guardian {
  readonly kind = 'guardian';
  readonly children = new Children();
  readonly measuredOn = undefined;
  readonly ref: ActorRef;
  stopping = false;

  constructor(
    readonly system: Kernel,
    readonly path: string,
  ) {
    this.ref = new LocalRef(path, this);
  }

  deliver(message: unknown, sender: ActorRef | undefined): void {
    this.system.deadLetter('no-recipient', message, sender, this.ref, undefined);
  }

  escalate(): Promise<boolean> {
    return Promise.resolve(false);
  }
}
