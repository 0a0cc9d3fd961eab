/** Hot path. Frames that are sent to one node before the next microtask leave together, as one NATS message. */
import type { NatsConnection } from '@nats-io/transport-node';
import { warn } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { clearTimeout, microtask, setTimeout, sleep } from '../../../probe/real-timers.js';
import type { NodeSettings } from '../options.js';
import { usualHead } from './head.js';
import { Batch, frameSize, type Frame } from './wire.js';

const MIB = 2 ** 20;
const BATCH_SIZE = 64 * 1024;
/**
 * The NATS client buffers without bound, and a renewal of the lease would wait behind all that it has buffered. So the
 * client gets at most this many bytes that the server has not confirmed, and the rest waits in the backlog.
 */
const WINDOW = MIB;
const CONFIRM_EVERY = WINDOW / 4;
const MAX_BACKLOG = 64 * MIB;
/**
 * Bytes of `max_payload` kept free for the batch's header, and for a frame that is sent back as `returned`, which is a
 * longer `kind` than `entity`.
 */
const RESERVE = 128;
const NO_BODY = new Uint8Array();

export class Transport {
  /** While this is false, nothing is published, because the NATS client would drop it. */
  connected = true;
  readonly #subjectPrefix: string;
  readonly #batches = new Map<string, Batch>();
  readonly #backlog = new Set<[subject: string, bytes: Buffer]>();
  #backlogSize = 0;
  #unconfirmed = 0;
  #sinceLastPing = 0;

  constructor(
    private readonly connection: NatsConnection,
    private readonly settings: NodeSettings,
  ) {
    this.#subjectPrefix = `actorscope.${settings.cluster}`;
  }

  get maxSize(): number {
    return (this.connection.info?.max_payload ?? MIB) - RESERVE;
  }

  get congested(): boolean {
    return this.#backlogSize > MAX_BACKLOG;
  }

  /** `closed` is called if the connection ends for good, or if the server denies it a permission. */
  listen(batch: (bytes: Buffer) => void, announcement: (text: string) => void, closed: (cause: Error) => void): void {
    const { connection } = this;
    const subscribe = (subject: string, receive: (bytes: Buffer) => void): unknown =>
      connection.subscribe(`${this.#subjectPrefix}.${subject}`, {
        callback: (error, { data }) =>
          error ? closed(error) : receive(Buffer.from(data.buffer, data.byteOffset, data.length)),
      });
    subscribe(`node.${this.settings.name}`, batch);
    subscribe('members', (bytes) => announcement(bytes.toString()));
    void connection.closed().then((cause) => closed(cause ?? new Error('The connection to NATS has closed.')));
    void this.#followStatus(closed);
  }

  /** Returns false, and sends nothing, if the frame is larger than the server takes. */
  send(node: string, frame: Frame, body: Uint8Array = NO_BODY): boolean {
    const { maxSize } = this;
    let batch = this.#batches.get(node);
    const room = Math.min(BATCH_SIZE, maxSize) - (batch?.size ?? 0);
    if (batch?.repeats(frame) === true && frameSize(0, body) <= room) {
      batch.add(frame, '', 0, body);
      return true;
    }
    const usual = usualHead(frame);
    const head = usual ?? JSON.stringify(frame);
    const headSize = usual?.length ?? Buffer.byteLength(head);
    const size = frameSize(headSize, body);
    if (size > maxSize + (frame.kind === 'returned' ? 'returned'.length : 0)) return false;
    if (this.#batches.size === 0) microtask(this.flush);
    if (batch !== undefined && size > room) {
      this.#enqueue(node, batch);
      batch = undefined;
    }
    if (batch === undefined) this.#batches.set(node, (batch = new Batch(this.settings.name)));
    batch.add(frame, head, headSize, body);
    return true;
  }

  announce(announcement: string): void {
    this.flush();
    this.#publish('members', Buffer.from(announcement));
  }

  readonly flush = (): void => {
    for (const [node, batch] of this.#batches) this.#enqueue(node, batch);
    this.#batches.clear();
  };

  /** Waits, for up to a lease, until the client has been given everything. */
  async drained(): Promise<void> {
    const end = performance.now() + this.settings.lease;
    this.flush();
    while (this.connected && this.#backlog.size > 0 && performance.now() < end) await sleep(10);
    if (this.#backlog.size > 0)
      warn('messages to other nodes are lost, as NATS did not take them before this node left');
    this.#backlog.clear();
  }

  async close(): Promise<void> {
    this.flush();
    const { connection } = this;
    const timer = setTimeout(() => void connection.close(), this.connected ? this.settings.lease / 5 : 0);
    await Promise.race([connection.flush().catch(() => {}), connection.closed()]);
    clearTimeout(timer);
    this.connected = false;
    await connection.close();
    // The client leaves open a socket that is still waiting for a silent server's greeting.
    (connection as { protocol?: { transport?: { discard?(): void } } }).protocol?.transport?.discard?.();
  }

  #enqueue(node: string, { bytes }: Batch): void {
    this.#backlog.add([`node.${node}`, bytes]);
    this.#backlogSize += bytes.length;
    this.#pump();
  }

  #pump(): void {
    for (const entry of this.#backlog) {
      if (!this.connected || this.#unconfirmed >= WINDOW) return;
      const [subject, bytes] = entry;
      this.#backlog.delete(entry);
      this.#backlogSize -= bytes.length;
      this.#publish(subject, bytes);
    }
  }

  #publish(subject: string, bytes: Buffer): void {
    if (!this.connected) return;
    try {
      this.connection.publish(`${this.#subjectPrefix}.${subject}`, bytes);
    } catch (error) {
      return warn('messages to another node are lost', (error as Error).message);
    }
    this.#unconfirmed += bytes.length;
    if ((this.#sinceLastPing += bytes.length) < CONFIRM_EVERY) return;
    const covered = this.#sinceLastPing;
    const confirm = (): void => {
      this.#unconfirmed -= covered;
      this.#pump();
    };
    this.#sinceLastPing = 0;
    this.connection.flush().then(confirm, confirm);
  }

  async #followStatus(refused: (cause: Error) => void): Promise<void> {
    for await (const status of this.connection.status()) {
      if (status.type === 'disconnect') this.connected = false;
      if (status.type === 'reconnect') {
        this.connected = true;
        this.#pump();
      }
      if (status.type !== 'error') continue;
      if (status.error.name === 'PermissionViolationError') refused(status.error);
      else warn('NATS reports an error', status.error.message);
    }
  }
}
