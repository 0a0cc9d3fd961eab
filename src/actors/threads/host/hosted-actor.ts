/** Hot path. On a worker, tells a top-level actor's stand-in how that actor is getting on. */
import { LinkedList, type Linked } from '../../../probe/linked-list.js';
import { dropInTransit, type TransitEnvelope } from '../../remote/transit.js';
import { decodeMessage, type ActorCell, type CellHost } from '../../runtime/extension.js';
import type { SpawnRequest } from '../calls.js';
import type { Link } from '../link/link.js';
import { HANDLING, OTHERS_WAITING, TAKEN } from '../progress.js';

/** A message from the stand-in, while it is in the mailbox. */
interface Numbered extends Linked<Numbered>, Pick<TransitEnvelope, 'message' | 'sender'> {
  readonly serial: number;
}

export class HostedActor extends LinkedList<Numbered> implements CellHost {
  readonly restartedAfter: CellHost['restartedAfter'];
  /** Whether the constructor has returned. If it throws, the spawn is rejected, and no start or stop is reported. */
  constructed = false;
  #cell!: ActorCell;
  #numbered = 0;
  readonly #progress: Int32Array;

  constructor(
    private readonly link: Link,
    private readonly request: SpawnRequest,
  ) {
    super();
    this.#progress = request.progress;
    this.restartedAfter =
      request.restartedAfter === undefined ? undefined : { error: decodeMessage(request.restartedAfter) };
  }

  created(cell: ActorCell): void {
    this.#cell = cell;
    cell.incarnation = this.request.incarnation;
    this.link.refs.bind(cell.ref, this.request.id);
  }

  started(givenUp: boolean): void {
    if (this.constructed) this.link.notify('started', { actor: this.#cell.ref, givenUp });
  }

  /** The stand-in has applied the mailbox's limit. */
  arrive(envelope: TransitEnvelope, sentAt: number, serial: number): void {
    const cell = this.#cell;
    const { message, sender, carried } = envelope;
    if (cell.stopping) return dropInTransit(cell.system, 'stopped', envelope, cell.ref, { cell });
    this.append({ message, sender, serial, older: undefined, newer: undefined });
    this.#numbered++;
    cell.enqueue(message, sender, carried, sentAt);
  }

  enqueued(): void {
    Atomics.store(this.#progress, OTHERS_WAITING, this.#cell.mailboxSize - this.#numbered);
  }

  taken(): void {
    const { message, sender, mailboxSize } = this.#cell;
    let isNumbered =
      this.oldest !== undefined && Object.is(this.oldest.message, message) && this.oldest.sender === sender;
    // The second test is for a message that has been withdrawn from the mailbox.
    for (; isNumbered || this.#numbered > mailboxSize; isNumbered = false) {
      Atomics.store(this.#progress, TAKEN, this.oldest!.serial);
      this.remove(this.oldest!);
      this.#numbered--;
    }
    Atomics.store(this.#progress, HANDLING, 1);
    this.enqueued();
  }

  finished(): void {
    Atomics.store(this.#progress, HANDLING, 0);
  }

  stopping(): void {
    if (!this.constructed) return;
    const { ref } = this.#cell;
    Atomics.store(this.#progress, OTHERS_WAITING, 0);
    this.link.notify('stopping', ref);
    void this.#cell.whenStopped().then(() => this.link.notify('stopped', ref));
  }
}
