/** The refs of actors that may be on another node. */
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import {
  ask,
  AwaitingSender,
  ForeignRef,
  type ActorRef,
  type AskOptions,
  type AskTarget,
  type Kernel,
  type Watchable,
} from '../../runtime/extension.js';

/** The way to one actor. */
export interface Way extends AskTarget {
  /** As it is written in a frame. */
  readonly address: string;
  watchable(ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable;
}

export class ClusterRef extends ForeignRef implements ActorRef {
  readonly path: string;
  readonly #way: Way;

  constructor(way: Way) {
    super();
    this.path = way.path;
    this.#way = way;
  }

  static addressOf(value: unknown): string | undefined {
    return value instanceof ClusterRef ? value.#way.address : undefined;
  }

  tell(message: unknown, sender?: ActorRef<never>): void {
    this.#way.deliver(message, sender as ActorRef | undefined, this.#way.system.capture());
  }

  ask<Reply>(message: unknown, options?: AskOptions): Promise<Reply> {
    return ask(this.#way, message, options) as Promise<Reply>;
  }

  watchable(operation: 'watch' | 'unwatch'): Watchable {
    return this.#way.watchable(this, operation);
  }
}

/** What refs need of the node that has made them. */
export interface Courier {
  readonly system: Kernel;
  /** Measures the asks to actors that this node knows nothing about. */
  readonly remoteActor: ObservedActor | undefined;
  tell(node: string, path: string, message: unknown, sender: ActorRef | undefined, carried: Carried): void;
  fail(node: string, path: string, error: unknown): void;
  watchable(node: string, ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable;
}

/** To whichever actor is at a path on a node when a message arrives. */
export class PathWay implements Way {
  readonly system: Kernel;
  readonly address: string;

  constructor(
    private readonly courier: Courier,
    private readonly node: string,
    readonly path: string,
  ) {
    this.system = courier.system;
    this.address = node + path;
  }

  get measuredOn(): ObservedActor | undefined {
    return this.courier.remoteActor;
  }

  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void {
    this.courier.tell(this.node, this.path, message, sender, carried);
  }

  watchable(ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    return this.courier.watchable(this.node, ref, operation);
  }
}

/** The sender of an ask that was made on another node. */
export class RemoteAsker extends AwaitingSender {
  readonly #courier: Courier;

  constructor(
    courier: Courier,
    readonly node: string,
    path: string,
  ) {
    super(path, courier.system, 'no-recipient');
    this.#courier = courier;
  }

  override tell(message: unknown, sender?: ActorRef<never>): void {
    this.#courier.tell(this.node, this.path, message, sender as ActorRef | undefined, this.#courier.system.capture());
  }

  fail(error: unknown): void {
    this.#courier.fail(this.node, this.path, error);
  }
}
