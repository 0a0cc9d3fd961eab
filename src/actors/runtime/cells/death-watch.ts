import type { SystemMessage } from '../../../probe/capabilities/lifecycle.js';
import type { ActorRef } from '../actor-ref.js';
import type { StopOptions } from '../stopping/drain.js';
import type { ActorCell } from './actor-cell.js';

/** What a watcher receives when the actor that it watches has stopped. */
export class Terminated {
  readonly type = 'Terminated';

  constructor(readonly ref: ActorRef<never>) {}
}

/** What can watch: an actor, or the local stand-in for one on another thread. */
export type Watcher = Pick<ActorCell, 'system' | 'stopping' | 'watching' | 'enqueue' | 'withdraw'>;

/** What can be watched: a cell, or the local stand-in for an actor on another node or thread. */
export interface Watchable {
  readonly ref: ActorRef<never>;
  readonly stopped: boolean;
  watchers: Set<Watcher> | undefined;
  systemMessage?(name: SystemMessage): void;
}

/** The ref of an actor that need not be on this thread. */
export abstract class ForeignRef {
  abstract watchable(operation: 'watch' | 'unwatch'): Watchable;
  /** Only an actor of this process can be stopped. */
  stop?(options: StopOptions | undefined): Promise<void>;
}

export function watch(watcher: Watcher, subject: Watchable): void {
  if (watcher.stopping || (watcher as object) === subject) return;
  subject.systemMessage?.('Watch');
  if (subject.stopped) {
    withdrawNotice(watcher, subject);
    notify(watcher, subject);
  } else {
    (subject.watchers ??= new Set()).add(watcher);
    (watcher.watching ??= new Set()).add(subject);
  }
}

export function unwatch(watcher: Watcher, subject: Watchable): void {
  subject.systemMessage?.('Unwatch');
  subject.watchers?.delete(watcher);
  watcher.watching?.delete(subject);
  if (subject.stopped) withdrawNotice(watcher, subject);
}

export function unwatchAll(watcher: Watcher): void {
  for (const subject of watcher.watching ?? []) subject.watchers?.delete(watcher);
  watcher.watching = undefined;
}

export function notifyWatchers(subject: Watchable): void {
  for (const watcher of subject.watchers ?? []) {
    watcher.watching?.delete(subject);
    notify(watcher, subject);
  }
  subject.watchers = undefined;
}

/** `Terminated` bypasses the mailbox's capacity. That is safe, because each watch yields at most one. */
function notify(watcher: Watcher, subject: Watchable): void {
  if (!watcher.stopping) watcher.enqueue(new Terminated(subject.ref), undefined, watcher.system.probe?.capture());
}

function withdrawNotice(watcher: Watcher, subject: Watchable): void {
  watcher.withdraw((message) => message instanceof Terminated && message.ref === subject.ref);
}
