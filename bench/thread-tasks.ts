/** The work that is given to worker threads: as an actor for us, and as the default export for piscina. */
import { pbkdf2Sync } from 'node:crypto';
import { Actor, type ActorRef } from 'actorscope/runtime';

export interface Task {
  readonly type: 'Hash';
  readonly rounds: number;
}

/** The work is native code, because a loop in JavaScript takes up to five times as long under one of V8's compilers as under another. */
export default function hash({ rounds }: Task): number {
  return rounds === 0 ? 0 : pbkdf2Sync('password', 'salt', rounds, 4, 'sha256').readInt32LE();
}

export class Hasher extends Actor<Task> {
  receive(task: Task, sender: ActorRef): void {
    sender.tell(hash(task));
  }
}
