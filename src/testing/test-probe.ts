import { Actor, type ActorRef, type ActorSystem } from '../actors/runtime/index.js';
import { unfakedClock } from '../probe/clock.js';

class ProbeActor<Message> extends Actor<Message> {
  constructor(private readonly received: (message: Message, sender: ActorRef) => void) {
    super();
  }

  receive(message: Message, sender: ActorRef): void {
    this.received(message, sender);
  }
}

/** An actor that keeps what it receives, for a test to look at. It has no spans and counts in no actor's metrics. */
export class TestProbe<Message = unknown> {
  readonly ref: ActorRef<Message>;
  readonly #messages: Message[] = [];
  readonly #senders: ActorRef[] = [];
  readonly #waiting = new Set<() => void>();
  #taken = 0;

  constructor(system: ActorSystem, name?: string) {
    const received = (message: Message, sender: ActorRef): void => {
      this.#messages.push(message);
      this.#senders.push(sender);
      this.#waiting.values().next().value?.();
    };
    const telemetry = { tracing: { enabled: false }, metrics: { enabled: false } };
    this.ref = system.spawn(() => new ProbeActor(received), { name, telemetry });
  }

  /** Every message that the probe has received so far. */
  get messages(): readonly Message[] {
    return [...this.#messages];
  }

  /** The oldest message that `next` has not yet returned. Rejects if none comes within `timeout` ms of real time. */
  next(timeout = 3000): Promise<Message> {
    if (this.#taken < this.#messages.length) return Promise.resolve(this.#messages[this.#taken++]!);
    return new Promise((resolve, reject) => {
      const take = (): void => {
        this.#waiting.delete(take);
        timer.cancel();
        resolve(this.#messages[this.#taken++]!);
      };
      const timer = unfakedClock.setTimeout(() => {
        this.#waiting.delete(take);
        reject(new Error(`${this.ref.path} received no message within ${timeout} ms.`));
      }, timeout);
      this.#waiting.add(take);
    });
  }

  /** Replies to the sender of the message that `next` returned last. */
  reply(message: unknown): void {
    if (this.#taken === 0) throw new Error('There is nothing to reply to. Await next() first.');
    this.#senders[this.#taken - 1]!.tell(message, this.ref);
  }
}
