/** The options of `ask()`. */
export interface AskOptions {
  /** Milliseconds to wait for the reply: 5000 by default, `Infinity` for no limit. */
  timeout?: number | undefined;
  /** Aborting it rejects the ask with the signal's reason. The message stays in the mailbox. */
  signal?: AbortSignal | undefined;
}

/** The address of an actor. It stays valid through restarts. */
export interface ActorRef<in Message = unknown> {
  /** For example `/user/baskets/12`. */
  readonly path: string;

  /** Queues a message and returns at once. Replies go to `sender`. To forward a message, pass its original sender. */
  tell(message: Message, sender?: ActorRef<never>): void;

  /**
   * Sends a message and resolves with the first reply. Rejects with the handler's own error if it fails, and with
   * an `AskError` if the message is not delivered, not handled, or not answered in time.
   */
  ask<Reply = unknown>(message: Message, options?: AskOptions): Promise<Reply>;
}
