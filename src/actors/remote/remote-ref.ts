/** The ref of an actor that may be on another node or thread. */
import {
  ask,
  ForeignRef,
  type ActorRef,
  type AskOptions,
  type AskTarget,
  type Watchable,
} from '../runtime/extension.js';

/** Where a `RemoteRef` sends its messages. */
export interface RemoteTarget extends AskTarget {
  watchable(ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable;
}

export class RemoteRef extends ForeignRef implements ActorRef {
  readonly path: string;
  readonly #target: RemoteTarget;

  constructor(target: RemoteTarget) {
    super();
    this.path = target.path;
    this.#target = target;
  }

  static targetOf(ref: RemoteRef): RemoteTarget {
    return ref.#target;
  }

  tell(message: unknown, sender?: ActorRef<never>): void {
    this.#target.deliver(message, sender as ActorRef | undefined, this.#target.system.capture());
  }

  ask<Reply>(message: unknown, options?: AskOptions): Promise<Reply> {
    return ask(this.#target, message, options) as Promise<Reply>;
  }

  watchable(operation: 'watch' | 'unwatch'): Watchable {
    return this.#target.watchable(this, operation);
  }
}
