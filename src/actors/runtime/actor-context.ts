import type { Cancellable } from '../../probe/clock.js';
import type { ObservableActor } from '../../probe/observed.js';
import type { ActorRef } from './actor-ref.js';
import type { ActorSystem } from './actor-system.js';
import type { Actor } from './actor.js';
import type { RouterOptions, SpawnOptions } from './spawn-options.js';

/** What an actor can do besides replying. */
export interface ActorContext<Message = unknown> extends ObservableActor {
  readonly self: ActorRef<Message>;
  /** For a top-level actor this is `/user`, which takes no messages. */
  readonly parent: ActorRef;
  readonly system: ActorSystem;
  /** The children that have not been told to stop, oldest first. */
  readonly children: readonly ActorRef[];
  child<ChildMessage = unknown>(name: string): ActorRef<ChildMessage> | undefined;

  /** Starts a child, which stops when this actor stops or restarts. */
  spawn<ChildMessage>(factory: () => Actor<ChildMessage>, options?: SpawnOptions): ActorRef<ChildMessage>;
  spawnRouter<ChildMessage>(
    factory: () => Actor<ChildMessage>,
    options: RouterOptions<ChildMessage>,
  ): ActorRef<ChildMessage>;
  /** Stops `ref`, or this actor, once its running handler is done. */
  stop(ref?: ActorRef<never>): void;

  /**
   * Asks for one `Terminated` message when `ref` has stopped. If it has stopped already, the message is sent at once.
   */
  watch(ref: ActorRef<never>): void;
  /** After this no `Terminated` for `ref` arrives, not even one that was already queued. */
  unwatch(ref: ActorRef<never>): void;

  /** Sets the running message aside, with its sender. */
  stash(): void;
  /** Puts the stashed messages at the front of the mailbox, in their order. */
  unstashAll(): void;
  /** Reports the running message as one that this actor does not understand. */
  unhandled(): void;

  /**
   * Sends `message` to this actor, or to `target`, after `ms`. The timer ends when this actor stops or restarts. Cancelling
   * it also takes back a message that still waits in a local actor's mailbox or stash.
   */
  scheduleOnce(ms: number, message: Message): Cancellable;
  scheduleOnce<Other>(ms: number, message: NoInfer<Other>, target: ActorRef<Other>): Cancellable;
  /** Like `scheduleOnce`, but every `ms`. Ticks do not drift, and several missed ticks are sent as one. */
  scheduleRepeatedly(ms: number, message: Message): Cancellable;
  scheduleRepeatedly<Other>(ms: number, message: NoInfer<Other>, target: ActorRef<Other>): Cancellable;

  /**
   * Sends `message` to this actor each time that it has had nothing to do for `ms`. It replaces the timeout that was set
   * before, and ends with the instance. `setReceiveTimeout(Infinity)` turns it off, and is the only call that may leave out `message`.
   */
  setReceiveTimeout(ms: number, message?: Message): void;
  /**
   * Sends this actor a message once `promise` has settled, and lets it handle others meanwhile. `toMessage` gets the value,
   * or as its second argument the error. It runs outside any handler, so it should not touch the actor's state.
   */
  pipeToSelf<Value>(
    promise: PromiseLike<Value>,
    toMessage: (value: Value | undefined, error: unknown) => Message,
  ): void;
}
