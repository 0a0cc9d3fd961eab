import type { ActorCell } from './actor-cell.js';
import type { ActorRef } from './actor-ref.js';
import type { Cell } from './cell.js';

/** What a watcher receives when the actor that it watches has stopped. */
export class Terminated {
  readonly type = 'Terminated';

  constructor(readonly ref: ActorRef<never>) {}
}

export function watch(watcher: ActorCell, subject: Cell): void {
  if (watcher.stopping || watcher === subject) return;
  subject.probe?.systemMessage('Watch');
  if (subject.stopped) {
    withdrawNotice(watcher, subject);
    notify(watcher, subject);
  } else {
    (subject.watchers ??= new Set()).add(watcher);
    (watcher.watching ??= new Set()).add(subject);
  }
}

export function unwatch(watcher: ActorCell, subject: Cell): void {
  subject.probe?.systemMessage('Unwatch');
  subject.watchers?.delete(watcher);
  watcher.watching?.delete(subject);
  if (subject.stopped) withdrawNotice(watcher, subject);
}

export function unwatchAll(watcher: ActorCell): void {
  for (const subject of watcher.watching ?? []) subject.watchers?.delete(watcher);
  watcher.watching = undefined;
}

export function notifyWatchers(subject: Cell): void {
  for (const watcher of subject.watchers ?? []) {
    watcher.watching?.delete(subject);
    notify(watcher, subject);
  }
  subject.watchers = undefined;
}

/** A full mailbox takes the notice all the same: there is at most one for each watch. */
function notify(watcher: ActorCell, subject: Cell): void {
  if (!watcher.stopping) watcher.enqueue(new Terminated(subject.ref), undefined, watcher.system.probe?.capture());
}

function withdrawNotice(watcher: ActorCell, subject: Cell): void {
  watcher.withdraw((message) => message instanceof Terminated && message.ref === subject.ref);
}
