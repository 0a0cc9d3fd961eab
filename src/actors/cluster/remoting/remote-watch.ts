/** Death watch across nodes. A frame may be lost, so each watch is requested again from time to time. */
import { notifyWatchers, type ActorRef, type Cell, type Kernel, type Watchable } from '../../runtime/extension.js';
import type { MemberList } from '../membership/member-list.js';
import type { Transport } from './transport.js';

export class RemoteWatch {
  /** The remote actors that actors on this node watch, by node and path. */
  readonly #watched = new Map<string, Map<string, Watchable>>();
  /** The nodes that watch an actor here. */
  readonly #watchers = new WeakMap<Cell, Set<string>>();

  constructor(
    private readonly system: Kernel,
    private readonly transport: Transport,
    private readonly members: MemberList,
  ) {}

  watchable(node: string, ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    const byPath = this.#watched.get(node) ?? new Map<string, Watchable>();
    const known = byPath.get(ref.path);
    if (known !== undefined) return known;
    const watchable = { ref, stopped: operation === 'unwatch' || !this.members.peers.has(node), watchers: undefined };
    if (watchable.stopped) return watchable;
    this.#watched.set(node, byPath.set(ref.path, watchable));
    this.transport.send(node, { kind: 'watch', to: ref.path });
    return watchable;
  }

  /** `node` asks to hear when the actor at `path` has stopped. */
  addWatcher(node: string, path: string): void {
    const tell = (watcher: string): unknown => this.transport.send(watcher, { kind: 'stopped', to: path });
    const cell = this.system.actorAt(path);
    if (cell === undefined) return void tell(node);
    let nodes = this.#watchers.get(cell);
    if (nodes === undefined) {
      this.#watchers.set(cell, (nodes = new Set()));
      void cell.whenStopped().then(() => nodes!.forEach(tell));
    }
    for (const earlier of nodes) if (!this.members.peers.has(earlier)) nodes.delete(earlier);
    nodes.add(node);
  }

  stopped(node: string, path: string): void {
    const byPath = this.#watched.get(node);
    const watchable = byPath?.get(path);
    byPath?.delete(path);
    if (watchable !== undefined) notifyWatchers(watchable);
  }

  nodeRemoved(node: string): void {
    for (const watchable of this.#watched.get(node)?.values() ?? []) notifyWatchers(watchable);
    this.#watched.delete(node);
  }

  renew(): void {
    for (const [node, byPath] of this.#watched) {
      for (const [path, { watchers }] of byPath) {
        if (watchers?.size) this.transport.send(node, { kind: 'watch', to: path });
        else byPath.delete(path);
      }
    }
  }
}
