/** The refs of actors that may be on another node. */
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import { RemoteRef, type RemoteTarget } from '../../remote/remote-ref.js';
import {
  AwaitingSender,
  type ActorRef,
  type Kernel,
  type StartFailure,
  type Watchable,
} from '../../runtime/extension.js';

/** Where a `ClusterRef` sends its messages: to a path on a node, or to an entity. */
export interface RefTarget extends RemoteTarget {
  /** The target's address, as it is written in a frame. */
  readonly address: string;
}

export class ClusterRef extends RemoteRef {
  static addressOf(value: unknown): string | undefined {
    return value instanceof ClusterRef ? (RemoteRef.targetOf(value) as RefTarget).address : undefined;
  }
}

/** What refs need of the node that has made them. */
export interface LocalNode {
  readonly system: Kernel;
  /** The stand-in on which asks are measured when their target is an actor that this node knows nothing about. */
  readonly remoteActor: ObservedActor | undefined;
  tell(node: string, path: string, message: unknown, sender: ActorRef | undefined, carried: Carried): void;
  fail(node: string, path: string, error: unknown): void;
  holdUp(node: string, path: string, startFailure: StartFailure | undefined): void;
  watchable(node: string, ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable;
}

/** Whichever actor is at a path on a node when a message arrives. */
export class PathTarget implements RefTarget {
  readonly system: Kernel;
  readonly address: string;

  constructor(
    private readonly localNode: LocalNode,
    private readonly node: string,
    readonly path: string,
  ) {
    this.system = localNode.system;
    this.address = node + path;
  }

  get measuredOn(): ObservedActor | undefined {
    return this.localNode.remoteActor;
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    this.localNode.tell(this.node, this.path, message, sender, carried);
  }

  watchable(ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    return this.localNode.watchable(this.node, ref, operation);
  }
}

/** The sender of an ask that was made on another node. */
export class RemoteAsker extends AwaitingSender {
  readonly #localNode: LocalNode;

  constructor(
    localNode: LocalNode,
    readonly node: string,
    path: string,
  ) {
    super(path, localNode.system, 'no-recipient');
    this.#localNode = localNode;
  }

  override tell(message: unknown, sender?: ActorRef<never>): void {
    this.#localNode.tell(
      this.node,
      this.path,
      message,
      sender as ActorRef | undefined,
      this.#localNode.system.capture(),
    );
  }

  override heldUpBy(startFailure: StartFailure | undefined): void {
    this.#localNode.holdUp(this.node, this.path, startFailure);
  }

  fail(error: unknown): void {
    this.#localNode.fail(this.node, this.path, error);
  }
}
