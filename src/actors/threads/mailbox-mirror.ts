/** Hot path. The main thread's copy of a top-level actor's mailbox. A message stays in it until its handler has begun. */
import { LinkedList, type Linked } from '../../probe/linked-list.js';
import type { TransitEnvelope } from '../remote/transit.js';

export interface Waiting extends TransitEnvelope, Linked<Waiting> {
  readonly sentAt: number;
  /** Undefined until it has been sent to the present worker. It counts up in 32 bits, and then wraps around. */
  serial: number | undefined;
}

export class MailboxMirror extends LinkedList<Waiting> {
  size = 0;

  add({ message, sender, carried }: TransitEnvelope, sentAt: number): Waiting {
    this.size++;
    return this.append({ message, sender, carried, sentAt, serial: undefined, older: undefined, newer: undefined });
  }

  /** Does nothing if the message has left already. */
  override remove(waiting: Waiting): void {
    if (waiting.older === undefined && waiting !== this.oldest) return;
    this.size--;
    super.remove(waiting);
  }

  forgetUpTo(serial: number): void {
    while (this.oldest?.serial !== undefined && ((serial - this.oldest.serial) | 0) >= 0) this.remove(this.oldest);
  }

  /** Oldest first. */
  all(): Waiting[] {
    const all: Waiting[] = [];
    for (let next = this.oldest; next !== undefined; next = next.newer) all.push(next);
    return all;
  }
}
