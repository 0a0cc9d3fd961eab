/**
 * Hot path. Turns refs into addresses and back. An actor's address is `<node><path>`, an ask's is `<node>/temp/<id>`,
 * and an entity's is `/<region>/<id>`.
 */
import { randomBytes } from 'node:crypto';
import { show } from '../../../diagnostics/show.js';
import { AskError, AwaitingSender, LocalRef, TempRef, type ActorRef } from '../../runtime/extension.js';
import { TOKEN, type RefAddresses } from '../options.js';
import { ClusterRef, PathTarget, RemoteAsker, type LocalNode } from './refs.js';

/** An ask or a receipt of this node that has been given an address, and is not settled yet. */
interface PendingReply {
  readonly awaiting: AwaitingSender;
  /** Where its message went, if that has left this node. */
  destination: { node: string; path: string } | undefined;
}

export class RefResolver implements RefAddresses {
  /** The prefix is random, so that a reply meant for an earlier process with this node's name matches no ask here. */
  readonly #tempPrefix = `/temp/${randomBytes(6).toString('base64url')}`;
  readonly #pending = new Map<string, PendingReply>();
  readonly #paths = new WeakMap<AwaitingSender, string>();
  /** One ref for each address, for as long as somebody holds it, so that refs can be compared. */
  readonly #refs = new Map<string, WeakRef<ActorRef>>();
  readonly #collected = new FinalizationRegistry<string>((address) => {
    if (this.#refs.get(address)?.deref() === undefined) this.#refs.delete(address);
  });
  #count = 0;

  constructor(
    private readonly localNode: LocalNode,
    private readonly self: string,
    private readonly entityRef: (region: string, id: string) => ActorRef,
  ) {}

  addressOf(value: unknown): string | undefined {
    if (value instanceof RemoteAsker) return value.node + value.path;
    if (value instanceof AwaitingSender) return this.self + this.#pathOf(value);
    if (value instanceof TempRef) return `${this.self}/temp/none`;
    const target = LocalRef.targetOf(value);
    if (target === undefined) return ClusterRef.addressOf(value);
    if (target.system === this.localNode.system) return this.self + target.path;
    throw new TypeError(`${target.path} belongs to another system, which is not in this cluster.`);
  }

  refAt(address: string): ActorRef {
    const slash = address.indexOf('/');
    if (slash === 0) {
      const second = address.indexOf('/', 1);
      return this.entityRef(address.slice(1, second), address.slice(second + 1));
    }
    const [node, path] = [address.slice(0, slash), address.slice(slash)];
    if (slash === -1 || !TOKEN.test(node)) throw new TypeError(`${show(address)} is not an address.`);
    const { system } = this.localNode;
    if (path === '/temp/none') return system.noSender;
    if (!path.startsWith('/temp/'))
      return (node === this.self ? system.actorAt(path)?.ref : undefined) ?? this.remoteRef(node, path);
    return node === this.self
      ? (this.awaitingAt(path) ?? new TempRef(path, system, 'no-recipient'))
      : new RemoteAsker(this.localNode, node, path);
  }

  remoteRef(node: string, path: string): ActorRef {
    const address = node + path;
    let ref = this.#refs.get(address)?.deref();
    if (ref === undefined) {
      ref = new ClusterRef(new PathTarget(this.localNode, node, path));
      this.#refs.set(address, new WeakRef(ref));
      this.#collected.register(ref, address);
    }
    return ref;
  }

  awaitingAt(path: string): AwaitingSender | undefined {
    return this.#pending.get(path)?.awaiting;
  }

  /** Notes where the message of the sender at `address` has gone, or that it has come back. */
  track(address: string | undefined, destination: PendingReply['destination']): void {
    const pending =
      address?.startsWith(this.self) === true ? this.#pending.get(address.slice(this.self.length)) : undefined;
    if (pending !== undefined) pending.destination = destination;
  }

  /** Whether an ask or a receipt of this node waits for another node. */
  get awaitsReply(): boolean {
    for (const { destination } of this.#pending.values()) if (destination !== undefined) return true;
    return false;
  }

  /** Fails the asks and receipts whose message has gone to `node`, or to any node if none is given. */
  failPending(node?: string): void {
    for (const { awaiting, destination } of this.#pending.values())
      if (destination !== undefined && (node ?? destination.node) === destination.node)
        awaiting.fail(new AskError('unreachable', destination.path));
  }

  #pathOf(awaiting: AwaitingSender): string {
    let path = this.#paths.get(awaiting);
    if (path !== undefined) return path;
    path = this.#tempPrefix + (this.#count++).toString(36);
    this.#paths.set(awaiting, path);
    if (awaiting.open) {
      this.#pending.set(path, { awaiting, destination: undefined });
      awaiting.whenSettled(() => this.#pending.delete(path));
    }
    return path;
  }
}
