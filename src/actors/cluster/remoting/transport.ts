/** Hot path. Frames that are sent to one node before the next microtask leave together, as one NATS message. */
import type { NatsConnection } from '@nats-io/transport-node';
import { warn } from '../../../diagnostics/faults.js';
import { performance } from '../../../probe/real-time.js';
import { microtask, sleep } from '../../../probe/real-timers.js';
import { closeConnection } from '../connections.js';
import type { NodeSettings } from '../options.js';
import { usualHead } from './head.js';
import { Lane } from './lane.js';
import { Batch, frameSize, type Frame } from './wire.js';

const MIB = 2 ** 20;
const BATCH_SIZE = 64 * 1024;
/** The most bytes that wait in all lanes together. Past it, only a lane that holds less than the reserve takes more. */
const MAX_BACKLOG = 64 * MIB;
const LANE_RESERVE = MIB;
/** A lane asks for its confirmation with a `flush` of this region. Every release answers that, whatever the region. */
export const CONFIRMATION = '$confirm';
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
  readonly #lanes = new Map<string, Lane>();

  constructor(
    private readonly connection: NatsConnection,
    private readonly settings: NodeSettings,
    private readonly control = connection,
  ) {
    this.#subjectPrefix = `actorscope.${settings.cluster}`;
  }

  get maxSize(): number {
    return (this.connection.info?.max_payload ?? MIB) - RESERVE;
  }

  /** Hot path. Whether a message to this node has to be refused, because too much waits already. */
  congested(node: string): boolean {
    return (this.#lanes.get(node)?.size ?? 0) > LANE_RESERVE && this.#backlog > MAX_BACKLOG;
  }

  /**
   * Resolves when the server has the subscriptions. `closed` is called if a connection ends for good, or if the server
   * denies it a permission.
   */
  async listen(
    batch: (bytes: Buffer) => void,
    announcement: (text: string, mayBeEarly: boolean) => void,
    closed: (cause: Error) => void,
  ): Promise<void> {
    const subscribe = (connection: NatsConnection, subject: string, receive: (bytes: Buffer) => void): unknown =>
      connection.subscribe(`${this.#subjectPrefix}.${subject}`, {
        callback: (error, { data }) =>
          error ? closed(error) : receive(Buffer.from(data.buffer, data.byteOffset, data.length)),
      });
    subscribe(this.connection, `node.${this.settings.name}`, batch);
    for (const connection of new Set([this.connection, this.control])) {
      subscribe(connection, 'members', (bytes) => announcement(bytes.toString(), connection !== this.connection));
      void connection.closed().then((cause) => closed(cause ?? new Error('The connection to NATS has closed.')));
      void this.#followStatus(connection, closed);
    }
    // If this fails, the connection was lost, and the client subscribes again when it is back.
    await Promise.race([this.connection.flush().catch(() => {}), this.connection.closed()]);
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

  /**
   * An announcement goes behind the messages that have been published, so that a node is not removed before its last
   * ones have arrived. An `urgent` one also goes by the control connection, where no flood can delay it.
   */
  announce(announcement: string, urgent: boolean): void {
    const bytes = Buffer.from(announcement);
    this.flush();
    this.#publish('members', bytes);
    if (urgent && this.control !== this.connection) this.#publish('members', bytes, this.control);
  }

  readonly flush = (): void => {
    for (const [node, batch] of this.#batches) this.#enqueue(node, batch);
    this.#batches.clear();
  };

  /** Takes a frame of the region `CONFIRMATION`. */
  receiveConfirmation(node: string, kind: 'flush' | 'flushed', sent: number): void {
    if (kind === 'flush') this.#sendConfirmation(node, 'flushed', sent);
    else this.#lanes.get(node)?.confirmed(sent);
  }

  /** Gets stuck lanes going, and ends those to nodes that are no members. Returns the batches that waited in those. */
  tick(isMember: (node: string) => boolean): [node: string, batches: Buffer[]][] {
    const lost: [string, Buffer[]][] = [];
    for (const [node, lane] of this.#lanes) {
      if (isMember(node)) lane.retry();
      else if (this.#lanes.delete(node) && lane.size > 0) lost.push([node, lane.takeAll()]);
    }
    return lost;
  }

  /** Waits, for up to a lease, until the client has been given everything. `tick` is called meanwhile. */
  async drained(tick: () => void): Promise<void> {
    const end = performance.now() + this.settings.lease;
    this.flush();
    while (this.connected && this.#backlog > 0 && performance.now() < end) await sleep(10).then(tick);
  }

  async close(): Promise<void> {
    this.flush();
    const patience = this.connected ? this.settings.lease / 5 : 0;
    await Promise.all([...new Set([this.connection, this.control])].map((it) => closeConnection(it, patience)));
    this.connected = false;
  }

  get #backlog(): number {
    let size = 0;
    for (const lane of this.#lanes.values()) size += lane.size;
    return size;
  }

  #enqueue(node: string, { bytes }: Batch): void {
    let lane = this.#lanes.get(node);
    if (lane === undefined) {
      lane = new Lane(
        (batch) => this.#publish(`node.${node}`, batch),
        (sent) => this.#sendConfirmation(node, 'flush', sent),
      );
      this.#lanes.set(node, lane);
    }
    lane.add(bytes);
  }

  /** It bypasses the lane. Two nodes that flood each other would otherwise each wait for the other's confirmation. */
  #sendConfirmation(node: string, kind: 'flush' | 'flushed', sent: number): void {
    const frame = { kind, region: CONFIRMATION, shard: 0, token: sent };
    const [batch, head] = [new Batch(this.settings.name), JSON.stringify(frame)];
    batch.add(frame, head, head.length, NO_BODY);
    this.#publish(`node.${node}`, batch.bytes);
  }

  /** Returns false if the connection is down. */
  #publish(subject: string, bytes: Buffer, connection = this.connection): boolean {
    if (!this.connected) return false;
    try {
      connection.publish(`${this.#subjectPrefix}.${subject}`, bytes);
    } catch (error) {
      if (!connection.isClosed()) warn('messages to another node are lost', (error as Error).message);
    }
    return true;
  }

  async #followStatus(connection: NatsConnection, refused: (cause: Error) => void): Promise<void> {
    const { control } = this;
    for await (const status of connection.status()) {
      if (connection === this.connection && status.type === 'disconnect') this.connected = false;
      if (connection === this.connection && status.type === 'reconnect') {
        this.connected = true;
        for (const lane of this.#lanes.values()) lane.retry();
        // The control connection follows to the same server. If it has closed, `closed` reports that.
        if (control.getServer() !== connection.getServer()) control.reconnect().catch(() => {});
      }
      if (status.type !== 'error') continue;
      if (status.error.name === 'PermissionViolationError') refused(status.error);
      else warn('NATS reports an error', status.error.message);
    }
  }
}
