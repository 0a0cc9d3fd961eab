/** Watches across nodes. A frame may be lost, so each watch is asked for again from time to time. */
import { notifyWatchers, type ActorRef, type Cell, type Kernel, type Watchable } from '../../runtime/extension.js';
import type { MemberList } from '../membership/member-list.js';
import type { Transport } from './transport.js';

export class RemoteWatch {
  /** What actors here watch, by node and path. */
  readonly #subjects = new Map<string, Map<string, Watchable>>();
  /** The nodes that watch an actor here. */
  readonly #watchers = new WeakMap<Cell, Set<string>>();

  constructor(
    private readonly system: Kernel,
    private readonly transport: Transport,
    private readonly roster: MemberList,
  ) {}

  watchable(node: string, ref: ActorRef, operation: 'watch' | 'unwatch'): Watchable {
    const subjects = this.#subjects.get(node) ?? new Map<string, Watchable>();
    const known = subjects.get(ref.path);
    if (known !== undefined) return known;
    const subject = { ref, stopped: operation === 'unwatch' || !this.roster.peers.has(node), watchers: undefined };
    if (subject.stopped) return subject;
    this.#subjects.set(node, subjects.set(ref.path, subject));
    this.transport.send(node, { kind: 'watch', to: ref.path });
    return subject;
  }

  /** `node` asks to hear when the actor at `path` has stopped. */
  watched(node: string, path: string): void {
    const tell = (watcher: string): unknown => this.transport.send(watcher, { kind: 'stopped', to: path });
    const cell = this.system.actorAt(path);
    if (cell === undefined) return void tell(node);
    let nodes = this.#watchers.get(cell);
    if (nodes === undefined) {
      this.#watchers.set(cell, (nodes = new Set()));
      void cell.whenStopped().then(() => nodes!.forEach(tell));
    }
    for (const earlier of nodes) if (!this.roster.peers.has(earlier)) nodes.delete(earlier);
    nodes.add(node);
  }

  stopped(node: string, path: string): void {
    const subjects = this.#subjects.get(node);
    const subject = subjects?.get(path);
    subjects?.delete(path);
    if (subject !== undefined) notifyWatchers(subject);
  }

  nodeRemoved(node: string): void {
    for (const subject of this.#subjects.get(node)?.values() ?? []) notifyWatchers(subject);
    this.#subjects.delete(node);
  }

  renew(): void {
    for (const [node, subjects] of this.#subjects) {
      for (const [path, { watchers }] of subjects) {
        if (watchers?.size) this.transport.send(node, { kind: 'watch', to: path });
        else subjects.delete(path);
      }
    }
  }
}
