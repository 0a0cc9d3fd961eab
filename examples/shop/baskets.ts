import { randomUUID } from 'node:crypto';
import { loggerFor, metricsFor } from 'actorscope';
import type { ReminderClient, Reminders } from 'actorscope/reminders';
import { Actor, type ActorRef } from 'actorscope/runtime';
import type { ProductsMessage, Reservation } from './products.js';

export type BasketMessage = { customer: string } & (
  | { type: 'AddItem'; productId: string; amount: number }
  | { type: 'RemoveItem'; productId: string }
  | { type: 'GetBasket' }
  | { type: 'CheckOut' }
  | { type: 'Expire'; version: string }
);

export interface BasketNeeds {
  readonly products: ActorRef<ProductsMessage>;
  /** Without them, a basket never expires. */
  readonly reminders: Reminders | undefined;
}

/** A basket that has had nothing added for this long gives its items back. */
const EXPIRY = Number(process.env.BASKET_EXPIRY_MS ?? 20_000);

/** Passes each message on to its customer's basket, which it starts when there is none. */
export class Baskets extends Actor<BasketMessage> {
  constructor(private readonly needs: BasketNeeds) {
    super();
  }

  receive(message: BasketMessage, sender: ActorRef): void {
    const name = encodeURIComponent(message.customer);
    const basket =
      this.context.child<BasketMessage>(name) ??
      this.context.spawn(() => new Basket(message.customer, this.needs), { name });
    basket.tell(message, sender);
  }
}

class EmptyBasketError extends Error {}

export class Basket extends Actor<BasketMessage> {
  private readonly log = loggerFor(this.context);
  private readonly added = metricsFor(this.context).createRate('basket.items.added', {
    description: 'Items put in baskets.',
  });
  private readonly items = new Map<string, { productId: string; amount: number; cents: number }>();

  private readonly products: ActorRef<ProductsMessage>;
  private readonly reminders: ReminderClient<BasketMessage> | undefined;
  /** A reminder that was on its way when the basket changed, or that comes twice, has an old one. */
  private version: string | undefined;

  constructor(
    private readonly customer: string,
    { products, reminders }: BasketNeeds,
  ) {
    super();
    this.products = products;
    this.reminders = reminders?.clientFor('baskets', customer);
  }

  async receive(message: BasketMessage, sender: ActorRef): Promise<void> {
    switch (message.type) {
      case 'AddItem':
        return sender.tell(await this.add(message.productId, message.amount));
      case 'RemoveItem':
        return sender.tell(this.remove(message.productId));
      case 'GetBasket':
        return sender.tell({ type: 'Basket', items: [...this.items.values()] });
      case 'CheckOut':
        // A bug on purpose, so that there is a failure and a restart to look at.
        if (this.items.size === 0) throw new EmptyBasketError('An empty basket cannot be checked out.');
        sender.tell({
          type: 'CheckedOut',
          cents: [...this.items.values()].reduce((sum, item) => sum + item.cents * item.amount, 0),
        });
        this.context.stop();
        return void (await this.reminders?.cancel('expiry'));
      case 'Expire':
        if (message.version === this.version) this.expire();
    }
  }

  private async add(productId: string, amount: number): Promise<{ type: string }> {
    const reservation = await this.products.ask<Reservation>({ type: 'Reserve', productId, amount });
    if (reservation.type !== 'Reserved') return reservation;
    this.version = randomUUID();
    await this.reminders?.scheduleOnce('expiry', EXPIRY, {
      type: 'Expire',
      customer: this.customer,
      version: this.version,
    });
    const before = this.items.get(productId)?.amount ?? 0;
    this.items.set(productId, { productId, amount: before + amount, cents: reservation.product.cents });
    this.added.mark(amount);
    this.log.info({ productId, amount }, 'item added');
    return { type: 'Added' };
  }

  private expire(): void {
    for (const productId of this.items.keys()) this.remove(productId);
    this.log.info('basket expired');
    this.version = undefined;
  }

  private remove(productId: string): { type: string } {
    const item = this.items.get(productId);
    if (item === undefined) return { type: 'NotInBasket' };
    this.items.delete(productId);
    this.products.tell({ type: 'Release', productId, amount: item.amount });
    return { type: 'Removed' };
  }
}
