/** Hot path. Puts users' messages into frames, and takes them out. */
import { warn } from '../../../diagnostics/faults.js';
import { unwrapped } from '../../../probe/async-context.js';
import type { Direction, Refusal } from '../../../probe/capabilities/remoting.js';
import type { Carried } from '../../../probe/envelope.js';
import type { DeadLetterReason } from '../../../probe/probe.js';
import { nextTurn } from '../../../probe/real-timers.js';
import { briefErrorText, errorText } from '../../remote/error-text.js';
import { dropInTransit, type TransitEnvelope } from '../../remote/transit.js';
import {
  AskError,
  decodeMessage,
  failAsk,
  Receipt,
  type ActorRef,
  type Kernel,
  type StartFailure,
} from '../../runtime/extension.js';
import type { MemberList } from '../membership/member-list.js';
import type { NodeSettings } from '../options.js';
import type { RefResolver } from './ref-resolver.js';
import type { Transport } from './transport.js';
import { readBatch, type Frame, type MessageMetadata } from './wire.js';

const REFUSALS: Record<Refusal, string> = {
  'too-large': "a message to another node is refused, as it is larger than the NATS server's max_payload",
  unserializable: 'a message to another node is refused, as it cannot be serialized',
  malformed: 'a message from another node is refused, as it cannot be read',
  'newer-version': 'a message from another node is refused, as a newer actorscope has written it',
};

export class RemoteMessaging {
  /**
   * The headers that arrived last, and the context extracted from them. Messages with the same head share that context,
   * as the messages of a local sender do.
   */
  #lastHeaders: MessageMetadata['headers'];
  #lastCarried: Carried;

  constructor(
    private readonly system: Kernel,
    private readonly settings: NodeSettings,
    private readonly transport: Transport,
    private readonly members: MemberList,
    private readonly resolver: RefResolver,
  ) {}

  /** Whether this node is connected, and holds its lease. */
  get open(): boolean {
    return this.transport.connected && (this.members.peers.get(this.settings.name)?.status ?? 'down') !== 'down';
  }

  /**
   * Returns undefined if the message was sent, and else the reason for a dead letter. It adds the sender and the
   * headers to `frame`.
   */
  send(
    node: string,
    path: string,
    frame: Frame & MessageMetadata,
    { message, sender, carried }: TransitEnvelope,
  ): DeadLetterReason | undefined {
    const { system, resolver, transport } = this;
    if (!this.open || !this.members.peers.has(node)) return 'unreachable';
    if (transport.congested(node)) return 'mailbox-full';
    const { probe, clock } = system;
    let problem: Refusal = 'unserializable';
    try {
      const began = probe === undefined ? NaN : clock.now();
      const body = this.settings.serializer.serialize(message, resolver);
      if (!ArrayBuffer.isView(body)) throw new TypeError('The serializer must return a Uint8Array.');
      const duration = probe === undefined ? NaN : clock.now() - began;
      frame.from = sender === undefined || sender === system.noSender ? undefined : resolver.addressOf(sender);
      frame.headers = probe?.propagation?.inject(unwrapped(carried));
      if (sender instanceof Receipt) frame.receipt = sender.terms;
      problem = 'too-large';
      if (!transport.send(node, frame, body))
        throw new RangeError(`It has ${body.length} bytes, and the limit is about ${transport.maxSize}.`);
      resolver.track(frame.from, { node, path });
      if (sender instanceof Receipt) sender.sentElsewhere();
      probe?.remoting?.transferred('out', body.length, duration);
      return undefined;
    } catch (cause) {
      this.#refuseMessage('out', problem, cause, sender, frame, node, path);
      return 'refused';
    }
  }

  /** Returns undefined if the message cannot be read. An ask or a receipt that waits for it has then been failed. */
  unpack(path: string, frame: Frame & MessageMetadata, body: Buffer): TransitEnvelope | undefined {
    const { probe, clock } = this.system;
    const sender = this.senderOf(path, frame);
    try {
      const began = probe === undefined ? NaN : clock.now();
      const message = this.settings.serializer.deserialize(body, this.resolver);
      probe?.remoting?.transferred('in', body.length, clock.now() - began);
      return { message, sender, carried: this.#extractContext(frame.headers) };
    } catch (cause) {
      this.#refuseMessage('in', 'malformed', cause, sender, frame, this.settings.name, path);
      return undefined;
    }
  }

  senderOf(path: string, { from, receipt }: MessageMetadata): ActorRef | undefined {
    if (from === undefined) return undefined;
    const node = from.slice(0, from.indexOf('/'));
    const sender = this.resolver.refAt(from);
    if (receipt === undefined || node === this.settings.name) return sender;
    const to = sender.path;
    const local: Receipt = new Receipt(this.system, path, receipt, (failed, error) =>
      failed ? this.fail(node, to, error, local.thrown) : this.transport.send(node, { kind: 'handled', to }),
    );
    return local;
  }

  /** Fails the ask or receipt at `path` on `node`. */
  fail(node: string, path: string, error: unknown, thrown?: boolean): void {
    this.#sendError(node, { kind: 'failed', to: path, thrown }, error);
  }

  /**
   * Tells the ask at `path` on `node` why it waits, or with an empty body that it no longer does for that reason. The
   * frame is for an address at which nobody waits, so a node that does not know the notice ignores it.
   */
  holdUp(node: string, path: string, startFailure: StartFailure | undefined): void {
    const frame = { kind: 'handled', to: '/temp/start', heldUp: path, inCluster: startFailure?.inCluster } as const;
    if (startFailure === undefined) this.transport.send(node, frame);
    else this.#sendError(node, frame, startFailure.error);
  }

  decodeFailure(body: Buffer): unknown {
    return decodeMessage(body.toString());
  }

  deadLetter(reason: DeadLetterReason, envelope: TransitEnvelope, recipient: ActorRef): void {
    dropInTransit(this.system, reason, envelope, recipient);
  }

  /** Makes dead letters of the users' messages in batches that were meant for `node`. It yields between batches. */
  async dropBatches(node: string, batches: Buffer[]): Promise<void> {
    const { resolver, settings } = this;
    const drop = (_: string, frame: Frame, body: Buffer): void => {
      if (frame.kind !== 'tell' && frame.kind !== 'entity' && frame.kind !== 'returned') return;
      const recipient = resolver.refAt(frame.kind === 'tell' ? node + frame.to : `/${frame.region}/${frame.id}`);
      const sender = frame.from === undefined ? undefined : resolver.refAt(frame.from);
      let message: unknown;
      try {
        message = settings.serializer.deserialize(body, resolver);
      } catch {
        // A serializer need not read what it writes. The dead letter still counts, without its message.
      }
      this.deadLetter('unreachable', { message, sender, carried: this.#extractContext(frame.headers) }, recipient);
    };
    for (const batch of batches) {
      readBatch(batch, drop, (reason, cause) => this.refuse('out', reason, cause));
      await nextTurn();
    }
  }

  refuse(direction: Direction, reason: Refusal, cause?: unknown): void {
    this.system.probe?.remoting?.refused(direction, reason);
    warn(REFUSALS[reason], cause instanceof Error ? cause.message : cause);
  }

  /** The error is written by the built-in codec, so it does not depend on the user's serializer. */
  #sendError(node: string, frame: Frame, error: unknown): void {
    if (!this.transport.send(node, frame, Buffer.from(errorText(error))))
      this.transport.send(node, frame, Buffer.from(briefErrorText(error)));
  }

  #extractContext(headers: MessageMetadata['headers']): Carried {
    if (headers !== this.#lastHeaders) {
      this.#lastCarried = headers === undefined ? undefined : this.system.probe?.propagation?.extract(headers);
      this.#lastHeaders = headers;
    }
    return this.#lastCarried;
  }

  #refuseMessage(
    direction: Direction,
    reason: Refusal,
    cause: unknown,
    sender: ActorRef | undefined,
    frame: Frame,
    node: string,
    path: string,
  ): void {
    const error = new AskError('refused', path, { cause });
    this.refuse(direction, reason, cause);
    failAsk(sender, error);
    // The refused message is a reply, so the ask that waits for it fails too.
    if (frame.kind === 'tell' && path.startsWith('/temp/')) this.fail(node, path, error);
  }
}
