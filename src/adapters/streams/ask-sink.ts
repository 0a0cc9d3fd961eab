/** What `askSink` needs of an actor's ref. */
export interface Askable<Message> {
  ask(message: Message, options?: { timeout?: number | undefined; signal?: AbortSignal | undefined }): Promise<unknown>;
}

export interface AskSinkOptions<Element, Message> {
  /** Makes the message for an element. By default the element is the message. */
  message?: ((element: Element) => Message) | undefined;
  /** Milliseconds for each ask, 5000 by default. */
  timeout?: number | undefined;
}

/** A sink that asks an actor about each element, and takes the next when it has the reply. A failed ask fails it. */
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
