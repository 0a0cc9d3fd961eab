import type { ActorContext } from './actor-context.js';
import type { ActorRef } from './actor-ref.js';
import { claimContext } from './cells/construction.js';

/**
 * Extend this class, and start it with `spawn(() => new MyActor())`. Any of its methods may be async, and the next
 * message waits until the method has finished.
 */
export abstract class Actor<Message = unknown> {
  /** Available as soon as the subclass's field initialisers run. */
  readonly context: ActorContext<Message>;

  constructor() {
    this.context = claimContext(this, new.target.name) as ActorContext<Message>;
  }

  /** Handles one message. A throw or a rejection goes to the supervisor. */
  abstract receive(message: Message, sender: ActorRef): void | PromiseLike<void>;

  /** Runs before the first message. */
  preStart(): void | PromiseLike<void> {}

  /** Runs on the instance that failed, before it is replaced. Calls `postStop` unless overridden. */
  preRestart(error: unknown, message: Message | undefined): void | PromiseLike<void>;
  preRestart(): void | PromiseLike<void> {
    return this.postStop();
  }

  /** Runs on the new instance after a restart. Calls `preStart` unless overridden. */
  postRestart(error: unknown): void | PromiseLike<void>;
  postRestart(): void | PromiseLike<void> {
    return this.preStart();
  }

  /** Runs last, when the actor's children have stopped. */
  postStop(): void | PromiseLike<void> {}
}
