/** Hot path. One end of the connection between the main thread and a worker: messages, and calls of the other end. */
import type { MessagePort } from 'node:worker_threads';
import { printError, warn } from '../../../diagnostics/faults.js';
import { unwrapped } from '../../../probe/async-context.js';
import type { Carried } from '../../../probe/envelope.js';
import { performance } from '../../../probe/real-time.js';
import { errorText } from '../../remote/error-text.js';
import { RemoteRef } from '../../remote/remote-ref.js';
import { dropInTransit, releaseReceipt, type TransitEnvelope } from '../../remote/transit.js';
import {
  AskError,
  AwaitingSender,
  decodeMessage,
  LocalRef,
  Receipt,
  type ActorRef,
  type Cell,
  type Kernel,
} from '../../runtime/extension.js';
import type { Calls, Handlers } from '../calls.js';
import { BatchPort, type Refused } from './batch-port.js';
import type { Frame, TellFrame, WithBody } from './frames.js';
import { refsIn, withRefs } from './inner-refs.js';
import { RefTable } from './ref-table.js';

/** Added to a reading of `performance.now()`, it gives a time that holds on every thread. */
const ORIGIN = performance.timeOrigin;

export interface LinkEnd {
  /** 0 on the main thread, and 1 on a worker. */
  readonly side: 0 | 1;
  readonly port: MessagePort;
  readonly arrivals: Int32Array;
  readonly handlers: Partial<Handlers>;
  /** A batch could not be read. Nothing can make up for that, so the worker has to end. */
  broken(error: Error): void;
  /** A message is being sent to `path`. */
  sending?(path: string): void;
  /** An actor on the other side has been told to stop. `stopped` never rejects. */
  stopping?(stopped: Promise<void>): void;
  /** Takes a message that has a serial number. */
  numbered?(cell: Cell, envelope: TransitEnvelope, sentAt: number, serial: number): void;
}

/** For a message from a stand-in to its actor. */
export interface Numbering {
  readonly serial: number;
  readonly sentAt: number;
  /** It is called before the message becomes a dead letter. */
  refused(): Cell;
}

export class Link {
  readonly port: BatchPort;
  readonly refs: RefTable;
  closed = false;
  readonly #calls = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  #lastCall = 0;
  #cause: unknown;

  constructor(
    readonly system: Kernel,
    readonly end: LinkEnd,
  ) {
    this.refs = new RefTable(this, end.side);
    const receive = (frame: Frame): void => this.#receive(frame);
    this.port = new BatchPort(end.port, end.arrivals, end.side, receive, (error) => end.broken(error));
  }

  tell(to: number, recipient: ActorRef, envelope: TransitEnvelope, numbering?: Numbering): void {
    const frame: TellFrame = { kind: 'tell', to, body: envelope.message };
    const context = this.#inject(envelope.carried);
    if (context !== undefined) frame.context = context;
    frame.sentAt = (numbering?.sentAt ?? performance.now()) + ORIGIN;
    if (numbering !== undefined) frame.serial = numbering.serial;
    this.end.sending?.(recipient.path);
    this.#sendMessage(frame, recipient, envelope, (cause) =>
      this.#refuse(recipient, envelope, cause, numbering?.refused()),
    );
  }

  /** The asker goes on in a context of its own, so a reply takes none along. */
  reply(to: number, asker: ActorRef, envelope: TransitEnvelope): void {
    this.#sendMessage({ kind: 'tell', to, body: envelope.message }, asker, envelope, (cause) => {
      this.port.send({ kind: 'failed', to, error: errorText(new AskError('refused', asker.path, { cause })) });
      this.#refuse(asker, envelope, cause);
    });
  }

  /** Rejects with the handler's error, with the reason why `body` cannot be cloned, or with the cause of the link's end. */
  call<Name extends keyof Calls>(name: Name, body: Calls[Name][0], carried?: Carried): Promise<Calls[Name][1]> {
    return new Promise((resolve, reject) => {
      if (this.closed) throw this.#cause;
      const id = ++this.#lastCall;
      this.#calls.set(id, { resolve, reject });
      const context = this.#inject(carried);
      this.#send({ kind: 'call', name, id, body, context }, name, (cause) => this.#takeCall(id)?.reject(cause));
    });
  }

  /** A call that wants no answer. */
  notify<Name extends keyof Calls>(name: Name, body: Calls[Name][0], refused?: Refused): void {
    this.#send({ kind: 'call', name, body }, name, refused);
  }

  close(cause: unknown): void {
    this.port.close();
    this.closed = true;
    this.#cause = cause;
    this.refs.close(cause);
    for (const id of this.#calls.keys()) this.#takeCall(id)!.reject(cause);
  }

  #inject(carried: Carried): unknown {
    return carried && this.system.probe?.threads?.inject(unwrapped(carried));
  }

  #extract(context: unknown): Carried {
    return context === undefined ? undefined : this.system.probe?.threads?.extract(context);
  }

  #sendMessage(frame: TellFrame, { path }: ActorRef, { sender }: TransitEnvelope, refused: Refused): void {
    if (sender) frame.sender = this.refs.toWire(sender, path, true);
    this.#send(frame, path, (cause) => {
      if (frame.sender !== undefined) this.refs.takeBack(frame.sender);
      refused(cause);
    });
  }

  #send(frame: Frame & WithBody, path: string, refused: Refused | undefined): void {
    let inner: ActorRef[] | undefined;
    try {
      inner = refsIn(frame.body);
    } catch (cause) {
      return refused?.(cause);
    }
    if (inner === undefined) return this.port.send(frame, refused);
    const refs = (frame.refs = inner.map((ref) => [ref, this.refs.toWire(ref, path)]));
    this.port.send(frame, (cause) => {
      for (const [, wire] of refs) this.refs.takeBack(wire);
      refused?.(cause);
    });
  }

  #refuse(recipient: ActorRef, envelope: TransitEnvelope, cause: unknown, cell?: Cell): void {
    warn('a message to another thread is refused, as it cannot be cloned', reasonIn(cause));
    dropInTransit(this.system, 'refused', envelope, recipient, { cell, cause });
  }

  #bodyOf({ body, refs }: WithBody, path: string): unknown {
    if (refs === undefined) return body;
    return withRefs(body as object, new Map(refs.map(([copy, wire]) => [copy, this.refs.fromWire(wire, path)])));
  }

  #receive(frame: Frame): void {
    if (frame.kind === 'tell') return this.#deliver(frame);
    if (frame.kind === 'call') return void this.#answer(frame);
    if (frame.kind === 'settled') return this.refs.settledThere(frame.id);
    if (frame.kind === 'released') return this.refs.release(frame.id, frame.count);
    if (frame.kind === 'answer') {
      const call = this.#takeCall(frame.id);
      return frame.error === undefined ? call?.resolve(frame.result) : call?.reject(decodeMessage(frame.error));
    }
    const sender = frame.kind === 'held-up' ? this.refs.refAt(frame.to) : this.refs.answered(frame.to);
    if (!(sender instanceof AwaitingSender)) return;
    if (frame.kind === 'handled') return releaseReceipt({ sender });
    if (frame.kind === 'held-up') {
      const { error, inCluster } = frame;
      return sender.heldUpBy(error === undefined ? undefined : { error: decodeMessage(error), inCluster });
    }
    if (sender instanceof Receipt && frame.thrown === true) sender.thrown = true;
    sender.fail(decodeMessage(frame.error));
  }

  #deliver(frame: TellFrame): void {
    const recipient = this.refs.answered(frame.to);
    const sender = frame.sender && this.refs.fromWire(frame.sender, recipient.path);
    const message = this.#bodyOf(frame, recipient.path);
    const carried = this.#extract(frame.context);
    const sentAt = frame.sentAt! - ORIGIN;
    const cell = LocalRef.targetOf(recipient);
    if (frame.serial !== undefined)
      this.end.numbered!(cell as Cell, { message, sender, carried }, sentAt, frame.serial);
    else if (cell !== undefined) this.#deliverTo(cell as Cell, { message, sender, carried }, sentAt);
    else if (recipient instanceof RemoteRef) RemoteRef.targetOf(recipient).deliver(message, sender, carried);
    else if (recipient instanceof AwaitingSender) recipient.tell(message, sender);
    else this.#tellOther(recipient, { message, sender, carried });
    releaseReceipt({ sender });
  }

  /** A dead letter belongs in its message's context, which is entered only where there may be one. */
  #deliverTo(cell: Cell, { message, sender, carried }: TransitEnvelope, sentAt: number): void {
    if (!cell.stopping && cell.capacity === undefined) return cell.deliver(message, sender, carried, sentAt);
    this.system.within(carried, () => cell.deliver(message, sender, carried, sentAt));
  }

  /** For a ref that the application has written, and has given as a sender. */
  #tellOther(recipient: ActorRef, { message, sender, carried }: TransitEnvelope): void {
    try {
      this.system.within(carried, () => recipient.tell(message, sender));
    } catch (error) {
      printError(`actorscope: ${recipient.path} has thrown at a message from another thread`, error);
    }
  }

  async #answer(frame: Frame & { kind: 'call' }): Promise<void> {
    const { id, name } = frame;
    const handler = this.end.handlers[name as keyof Handlers] as (body: unknown) => unknown;
    try {
      const body = this.#bodyOf(frame, name);
      let result: unknown;
      this.system.within(this.#extract(frame.context), () => (result = handler(body)));
      if (result instanceof Promise) result = await result;
      if (id !== undefined) this.port.send({ kind: 'answer', id, result });
    } catch (error) {
      if (id !== undefined) this.port.send({ kind: 'answer', id, error: errorText(error) });
      else printError(`actorscope: another thread's "${name}" has failed`, error);
    }
  }

  #takeCall(id: number): { resolve(result: unknown): void; reject(error: unknown): void } | undefined {
    const call = this.#calls.get(id);
    this.#calls.delete(id);
    return call;
  }
}

/** V8 quotes the whole source of a function that it cannot clone. */
function reasonIn(cause: unknown): unknown {
  return cause instanceof Error ? cause.message.replace(/^(.{80})[^]+( could not be cloned\.)$/s, '$1…$2') : cause;
}
