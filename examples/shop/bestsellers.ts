/** It has a module of its own, so that it can be started on a worker thread. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Actor } from 'actorscope/runtime';

/** Fetches its figures, and then sorts them for so long that every other actor on its thread seems slow. */
export default class Bestsellers extends Actor<{ type: 'Rebuild' }> {
  override preStart(): void {
    this.context.scheduleRepeatedly(3000, { type: 'Rebuild' });
  }

  async receive(): Promise<void> {
    await sleep(20);
    for (const end = performance.now() + 400; performance.now() < end;);
  }
}
