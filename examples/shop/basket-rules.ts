/** What a basket does, whether its contents are kept in memory or in a journal. */
import { randomUUID } from 'node:crypto';
import { loggerFor, metricsFor, type Rate } from 'actorscope';
import type { ReminderClient, Reminders } from 'actorscope/reminders';
import type { ActorContext, ActorRef } from 'actorscope/runtime';
import type { Logger } from 'pino';
import type { ProductsMessage, Reservation } from './products.js';

export type BasketMessage = { customer: string } & (
  | { type: 'AddItem'; productId: string; amount: number }
  | { type: 'RemoveItem'; productId: string }
  | { type: 'GetBasket' }
  | { type: 'CheckOut' }
  | { type: 'Expire'; version: string }
);

interface Item {
  readonly productId: string;
  readonly amount: number;
  readonly cents: number;
}

export type BasketEvent =
  | ({ type: 'ItemAdded'; version: string } & Item)
  | { type: 'ItemRemoved'; productId: string }
  | { type: 'CheckedOut' | 'Expired' };

export interface BasketState {
  readonly items: Map<string, Item>;
  /** A reminder that was on its way when the basket changed, or that comes twice, has an old one. */
  version?: string | undefined;
}

export interface BasketNeeds {
  readonly products: ActorRef<ProductsMessage>;
  /** Without them, a basket never expires. */
  readonly reminders: Reminders | undefined;
}

/** A basket that has had nothing added for this long gives its items back. */
const EXPIRY = Number(process.env.BASKET_EXPIRY_MS ?? 20_000);

class EmptyBasketError extends Error {}

export class BasketRules {
  state: BasketState = { items: new Map() };
  private readonly log: Logger;
  private readonly added: Rate;
  private readonly products: ActorRef<ProductsMessage>;
  private readonly reminders: ReminderClient<BasketMessage> | undefined;

  /** `record` has to end in a call of `apply`. */
  constructor(
    private readonly context: ActorContext<BasketMessage>,
    private readonly customer: string,
    { products, reminders }: BasketNeeds,
    private readonly record: (event: BasketEvent) => void | Promise<void>,
  ) {
    this.log = loggerFor(context);
    this.added = metricsFor(context).createRate('basket.items.added', { description: 'Items put in baskets.' });
    this.products = products;
    this.reminders = reminders?.clientFor('baskets', customer);
  }

  apply(event: BasketEvent): void {
    const { items } = this.state;
    if (event.type === 'ItemAdded') {
      const { productId, amount, cents, version } = event;
      items.set(productId, { productId, amount: (items.get(productId)?.amount ?? 0) + amount, cents });
      this.state.version = version;
    } else if (event.type === 'ItemRemoved') {
      items.delete(event.productId);
    } else {
      this.state = { items: new Map() };
    }
  }

  async receive(message: BasketMessage, sender: ActorRef): Promise<void> {
    const { items, version } = this.state;
    switch (message.type) {
      case 'AddItem':
        return sender.tell(await this.add(message.productId, message.amount));
      case 'RemoveItem': {
        const item = items.get(message.productId);
        if (item === undefined) return sender.tell({ type: 'NotInBasket' });
        await this.record({ type: 'ItemRemoved', productId: item.productId });
        this.release(item);
        return sender.tell({ type: 'Removed' });
      }
      case 'GetBasket':
        return sender.tell({ type: 'Basket', items: [...items.values()] });
      case 'CheckOut':
        // A bug on purpose, so that there is a failure and a restart to look at.
        if (items.size === 0) throw new EmptyBasketError('An empty basket cannot be checked out.');
        await this.record({ type: 'CheckedOut' });
        sender.tell({
          type: 'CheckedOut',
          cents: [...items.values()].reduce((sum, it) => sum + it.cents * it.amount, 0),
        });
        this.context.stop();
        return void (await this.reminders?.cancel('expiry'));
      case 'Expire':
        if (message.version !== version) return;
        await this.record({ type: 'Expired' });
        for (const item of items.values()) this.release(item);
        this.log.info('basket expired');
    }
  }

  private async add(productId: string, amount: number): Promise<{ type: string }> {
    const reservation = await this.products.ask<Reservation>({ type: 'Reserve', productId, amount });
    if (reservation.type !== 'Reserved') return reservation;
    const version = randomUUID();
    await this.reminders?.scheduleOnce('expiry', EXPIRY, { type: 'Expire', customer: this.customer, version });
    await this.record({ type: 'ItemAdded', productId, amount, cents: reservation.product.cents, version });
    this.added.mark(amount);
    this.log.info({ productId, amount }, 'item added');
    return { type: 'Added' };
  }

  private release({ productId, amount }: Item): void {
    this.products.tell({ type: 'Release', productId, amount });
  }
}
