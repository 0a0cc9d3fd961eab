/**
 * Hot path. What is on its way to one node.
 *
 * Nothing between two nodes pushes back. The NATS client buffers without bound, and a server that a slow node does not
 * read from disconnects it and drops all that it held, uncounted. So a node is sent at most a window of bytes that it has
 * not confirmed. The rest waits here, where it can be limited, and counted if it is lost.
 */
const MIB = 2 ** 20;
const WINDOW = 2 * MIB;
const CONFIRM_EVERY = WINDOW / 4;

export class Lane {
  /** The bytes that wait. */
  size = 0;
  readonly #backlog = new Set<Buffer>();
  /** Each of these counts bytes from the lane's beginning. */
  #sent = 0;
  #asked = 0;
  #confirmed = 0;

  constructor(
    /** Returns false if the batch cannot be published now. */
    private readonly publish: (batch: Buffer) => boolean,
    private readonly askToConfirm: (sent: number) => void,
  ) {}

  add(batch: Buffer): void {
    this.#backlog.add(batch);
    this.size += batch.length;
    this.#pump();
  }

  confirmed(sent: number): void {
    // A greater number was meant for an earlier lane.
    if (sent > this.#confirmed && sent <= this.#sent) this.#confirmed = sent;
    this.#pump();
  }

  /** For a lane that may be stuck, because a connection was down or an answer was lost. */
  retry(): void {
    this.#pump();
    if (this.size > 0) this.askToConfirm(this.#sent);
  }

  takeAll(): Buffer[] {
    const batches = [...this.#backlog];
    this.#backlog.clear();
    this.size = 0;
    return batches;
  }

  #pump(): void {
    for (const batch of this.#backlog) {
      if (this.#sent - this.#confirmed >= WINDOW || !this.publish(batch)) return;
      this.#backlog.delete(batch);
      this.size -= batch.length;
      this.#sent += batch.length;
      if (this.#sent - this.#asked >= CONFIRM_EVERY) this.askToConfirm((this.#asked = this.#sent));
    }
  }
}
