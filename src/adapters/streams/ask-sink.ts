/** What `askSink` needs of an actor's ref. */
export interface Askable<Message> {
  ask(message: Message, options?: { timeout?: number | undefined; signal?: AbortSignal | undefined }): Promise<unknown>;
}

/** The options of `askSink()`. */
export interface AskSinkOptions<Element, Message> {
  /** Makes the message for an element. By default the element is the message. */
  message?: ((element: Element) => Message) | undefined;
  /** The timeout of each ask in milliseconds, 5000 by default. */
  timeout?: number | undefined;
}

/**
 * A sink that sends each element to an actor with `ask`, and waits for the reply before it takes the next element. If
 * an ask fails, the sink fails.
 */
export function askSink<Message, Element = Message>(
  ref: Askable<Message>,
  { message, timeout }: AskSinkOptions<Element, Message> = {},
): (source: AsyncIterable<Element>, options?: { signal?: AbortSignal }) => Promise<void> {
  if (typeof (ref as Partial<Askable<Message>> | undefined)?.ask !== 'function')
    throw new TypeError("askSink() takes an actor's ref.");
  return async function ask(source, { signal } = {}) {
    for await (const element of source)
      await ref.ask(message === undefined ? (element as unknown as Message) : message(element), { timeout, signal });
  };
}
