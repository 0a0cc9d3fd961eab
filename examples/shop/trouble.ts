/** Actors with the usual faults, so that the console and the dashboards have something to find. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Actor, type ActorRef, type ActorSystem } from 'actorscope/runtime';

/** Gets twenty messages a second, and handles eight. */
class Mailer extends Actor<{ type: 'SendReceipt' }> {
  receive(): Promise<void> {
    return sleep(100 + Math.random() * 50);
  }
}

/** Asks its partner before it answers, and so does the partner. */
class Ledger extends Actor<{ type: 'Reconcile' }> {
  constructor(private readonly partner: string) {
    super();
  }

  async receive(message: { type: 'Reconcile' }, sender: ActorRef): Promise<void> {
    sender.tell(await this.context.system.find(this.partner)!.ask(message, { timeout: 2000 }));
  }
}

/** Fails each time, until its supervisor gives up. What it is sent afterwards is a dead letter. */
class RateFeed extends Actor<{ type: 'Refresh' }> {
  receive(): void {
    throw new TypeError('The exchange rates have a new format.');
  }
}

/** Waits for an answer that never comes. */
class Archiver extends Actor<{ type: 'Upload' }> {
  receive(): Promise<void> {
    return new Promise(() => {});
  }
}

class Cron extends Actor<{ type: 'Sell' }> {
  constructor(
    private readonly feed: ActorRef<{ type: 'Refresh' }>,
    private readonly mailer: ActorRef<{ type: 'SendReceipt' }>,
  ) {
    super();
  }

  override preStart(): void {
    this.context.scheduleRepeatedly(500, { type: 'Refresh' }, this.feed);
    this.context.scheduleRepeatedly(50, { type: 'Sell' });
  }

  // A timer of its own could not fill the mailer's mailbox, since the ticks that an actor misses become one.
  receive(): void {
    this.mailer.tell({ type: 'SendReceipt' });
  }
}

export function causeTrouble(system: ActorSystem): void {
  const feed = system.spawn(() => new RateFeed(), { name: 'rates' });
  const mailer = system.spawn(() => new Mailer(), {
    name: 'mailer',
    mailbox: { capacity: 20_000 },
    telemetry: { metrics: { track: true } },
  });
  system.spawn(() => new Cron(feed, mailer), { name: 'cron' });
  system.spawn(() => new Archiver(), { name: 'archiver' }).tell({ type: 'Upload' });
  system.spawn(() => new Ledger('/user/sales'), { name: 'bank', supervisor: 'stop' });
  system.spawn(() => new Ledger('/user/bank'), { name: 'sales', supervisor: 'stop' }).tell({ type: 'Reconcile' });
}
