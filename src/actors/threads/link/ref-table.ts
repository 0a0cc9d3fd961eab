/**
 * Hot path. The refs that have crossed one link, by their ids.
 *
 * A ref is _lent_ to the other thread, and kept here until that has collected its own ref for it. An ask is kept only until
 * it settles. A top-level actor and its stand-in on the main thread are _bound_ to one id, and so each arrives as the other.
 */
import { errorText } from '../../remote/error-text.js';
import { AskError, AwaitingSender, LocalRef, Receipt, TempRef, type ActorRef } from '../../runtime/extension.js';
import { describe } from './description.js';
import type { WireRef } from './frames.js';
import type { Link } from './link.js';
import { ThreadAsker, ThreadRef, ThreadTarget } from './thread-refs.js';

interface Lent {
  readonly ref: ActorRef;
  readonly wire: WireRef;
  /** How often it has been sent, less how often that has been released. */
  count: number;
}

interface Borrowed {
  readonly id: number;
  readonly ref: WeakRef<ActorRef>;
  count: number;
}

interface OwnAsk {
  readonly sender: AwaitingSender;
  /** Where its message has gone. Undefined once the ask has been passed back. */
  path: string | undefined;
}

export class RefTable {
  readonly #ids = new WeakMap<ActorRef, number>();
  readonly #bound = new Map<number, ActorRef>();
  readonly #lent = new Map<number, Lent>();
  readonly #borrowed = new Map<number, Borrowed>();
  readonly #ownAsks = new Map<number, OwnAsk>();
  readonly #askers = new Map<number, ThreadAsker>();
  readonly #collected = new FinalizationRegistry<Borrowed>((borrowed) => {
    const { id, count } = borrowed;
    if (this.#borrowed.get(id) === borrowed) this.#borrowed.delete(id);
    this.link.port.send({ kind: 'released', id, count });
  });
  #lastId: number;

  constructor(
    private readonly link: Link,
    side: 0 | 1,
  ) {
    this.#lastId = side;
  }

  bind(ref: ActorRef, id = (this.#lastId += 2)): number {
    this.#bound.set(id, ref);
    this.#ids.set(ref, id);
    return id;
  }

  /** Both sides are to call it, the worker after the main thread. From then on the ref is lent like any other. */
  unbind(id: number): void {
    const ref = this.#bound.get(id);
    if (ref !== undefined) this.#ids.delete(ref);
    this.#bound.delete(id);
  }

  /** `path` is that of the recipient of the message that has the ref. */
  toWire(ref: ActorRef, path: string, asSender = false): WireRef {
    const { link } = this;
    if (ref === link.system.noSender) return { id: 0 };
    const target = ThreadRef.behind(ref);
    const theirs = ref instanceof ThreadAsker ? ref.idOn(link) : target?.link === link ? target.id : undefined;
    if (theirs !== undefined) return { id: theirs };
    const awaits = ref instanceof AwaitingSender && (asSender || !(ref instanceof Receipt));
    if (awaits && ref.open) return this.#lendAsk(ref, path);
    const id = this.#ids.get(ref);
    if (id !== undefined && this.#bound.has(id)) return { id };
    const lent = this.#lent.get(id ?? 0) ?? this.#lend(ref, awaits, target?.about);
    lent.count++;
    return lent.wire;
  }

  /** Undoes `toWire`, for a frame that has not been sent. */
  takeBack({ id }: WireRef): void {
    this.#ownAsks.delete(id);
    this.release(id, 1);
  }

  release(id: number, count: number): void {
    const lent = this.#lent.get(id);
    if (lent !== undefined && (lent.count -= count) === 0) this.#lent.delete(id);
  }

  /** `recipient` is the path to which the message goes. */
  fromWire({ id, path, about, asks, receipt }: WireRef, recipient: string): ActorRef {
    const { link } = this;
    if (path === undefined) {
      const ask = this.#ownAsks.get(id);
      if (ask !== undefined) ask.path = undefined;
      return id === 0 ? link.system.noSender : (ask?.sender ?? this.refAt(id));
    }
    if (receipt !== undefined) {
      const own: Receipt = new Receipt(link.system, recipient, receipt, (failed, error) =>
        link.port.send(
          failed
            ? { kind: 'failed', to: id, error: errorText(error), thrown: own.thrown }
            : { kind: 'handled', to: id },
        ),
      );
      return own;
    }
    if (asks === 'open') {
      const asker = new ThreadAsker(link, id, path, true);
      this.#askers.set(id, asker);
      asker.whenSettled(() => this.#askers.delete(id));
      return asker;
    }
    let borrowed = this.#borrowed.get(id);
    let ref = borrowed?.ref.deref();
    if (ref === undefined) {
      ref = asks === undefined ? new ThreadTarget(link, id, path, about).ref : new ThreadAsker(link, id, path, false);
      this.#borrowed.set(id, (borrowed = { id, ref: new WeakRef(ref), count: 0 }));
      this.#collected.register(ref, borrowed);
    }
    borrowed!.count++;
    return ref;
  }

  /** A ref of this thread. Only an ask can be unknown, once it has settled. */
  refAt(id: number): ActorRef {
    return (
      this.#bound.get(id) ??
      this.#ownAsks.get(id)?.sender ??
      this.#lent.get(id)?.ref ??
      new TempRef('/temp/ask', this.link.system, 'no-recipient')
    );
  }

  /** Like `refAt`, for a frame after which the other thread has forgotten the ref, if that is an ask. */
  answered(id: number): ActorRef {
    const ref = this.refAt(id);
    this.#ownAsks.delete(id);
    return ref;
  }

  settledThere(id: number): void {
    this.#askers.get(id)?.forget();
  }

  /** Fails the asks that wait for the other thread. */
  close(cause: unknown): void {
    for (const { sender, path } of this.#ownAsks.values())
      if (path !== undefined) sender.fail(new AskError('unreachable', path, { cause }));
    for (const { ref, wire } of this.#lent.values())
      if (wire.asks !== undefined) (ref as AwaitingSender).fail(new AskError('unreachable', ref.path, { cause }));
    for (const asker of this.#askers.values()) asker.forget();
    for (const table of [this.#bound, this.#lent, this.#ownAsks]) table.clear();
  }

  #lendAsk(sender: AwaitingSender, path: string): WireRef {
    const id = (this.#lastId += 2);
    this.#ownAsks.set(id, { sender, path });
    sender.whenSettled(() => this.#ownAsks.delete(id) && this.link.port.send({ kind: 'settled', id }));
    if (!(sender instanceof Receipt)) return { id, path: sender.path, asks: 'open' };
    sender.sentElsewhere();
    return { id, path: sender.path, receipt: sender.terms };
  }

  #lend(ref: ActorRef, awaits: boolean, described: string | undefined): Lent {
    const id = (this.#lastId += 2);
    const cell = LocalRef.targetOf(ref);
    const about = cell === undefined || cell.kind === 'guardian' ? described : JSON.stringify(describe(cell));
    const lent: Lent = {
      ref,
      count: 0,
      wire: { id, path: String(ref.path), about, asks: awaits ? 'untracked' : undefined },
    };
    this.#ids.set(ref, id);
    this.#lent.set(id, lent);
    return lent;
  }
}
