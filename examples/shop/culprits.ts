/** Faults that hide in a crowd: each is one actor, or one message type, among many that are well. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Actor, type ActorRef, type ActorSystem } from 'actorscope/runtime';
import type { Threads } from 'actorscope/threads';
import Bestsellers from './bestsellers.js';

const CUSTOMERS = 5000;
const LEAK = { megabytesPerSecond: 3, most: 240 };

type Visit = { type: 'Visit' };

/** One of them has a history that takes long to load. */
class Customer extends Actor<Visit> {
  receive(): Promise<void> | undefined {
    return this.context.self.path.endsWith('-4711') ? sleep(250) : undefined;
  }
}

/** All customers come equally often, but a crawler uses the account of one. */
class Customers extends Actor<{ type: 'Tick' }> {
  private all: ActorRef<Visit>[] = [];
  private next = 0;

  override preStart(): void {
    this.all = Array.from({ length: CUSTOMERS }, (_, id) =>
      this.context.spawn(() => new Customer(), { name: `customer-${id}` }),
    );
    this.context.scheduleRepeatedly(100, { type: 'Tick' });
  }

  receive(): void {
    for (let n = 0; n < 50; n++) this.all[this.next++ % CUSTOMERS]!.tell({ type: 'Visit' });
    for (let n = 0; n < 5; n++) this.all[77]!.tell({ type: 'Visit' });
    if (this.next % 500 === 0) this.all[4711]!.tell({ type: 'Visit' });
  }
}

/** Most of what it is asked is quick. A search is not, and an export always fails. */
class Catalogue extends Actor<{ type: 'Browse' | 'Search' | 'Export' }> {
  override preStart(): void {
    this.context.scheduleRepeatedly(100, { type: 'Browse' });
    this.context.scheduleRepeatedly(2000, { type: 'Search' });
    this.context.scheduleRepeatedly(2000, { type: 'Export' });
  }

  async receive({ type }: { type: string }): Promise<void> {
    if (type === 'Search') await sleep(300);
    if (type === 'Export') throw new RangeError('The catalogue is too large to export.');
  }
}

/** Never forgets a page. It stops short of the process's limit, as this is only an example. */
class PageCache extends Actor<{ type: 'Store' }> {
  private readonly pages: number[][] = [];

  override preStart(): void {
    this.context.scheduleRepeatedly(1000 / LEAK.megabytesPerSecond, { type: 'Store' });
  }

  receive(): void {
    if (this.pages.length < LEAK.most) this.pages.push(new Array<number>(125_000).fill(0.5));
  }
}

/** With `threads`, the actor that blocks the event loop runs on one of them. */
export async function hideCulprits(system: ActorSystem, threads?: Threads): Promise<void> {
  system.spawn(() => new Customers(), { name: 'customers' });
  system.spawn(() => new Catalogue(), { name: 'catalogue', supervisor: 'resume' });
  system.spawn(() => new PageCache(), { name: 'page-cache' });
  if (threads === undefined) system.spawn(() => new Bestsellers(), { name: 'bestsellers' });
  else await threads.spawn(new URL('bestsellers.js', import.meta.url), { name: 'bestsellers' });
}
