import { loggerFor, metricsFor } from 'actorscope';
import { Actor, type ActorRef } from 'actorscope/runtime';
import type { ProductsMessage, Reservation } from './products.js';

export type BasketMessage = { customer: string } & (
  | { type: 'AddItem'; productId: string; amount: number }
  | { type: 'RemoveItem'; productId: string }
  | { type: 'GetBasket' }
  | { type: 'CheckOut' }
);

/** Passes each message on to its customer's basket, which it starts when there is none. */
export class Baskets extends Actor<BasketMessage> {
  constructor(private readonly products: ActorRef<ProductsMessage>) {
    super();
  }

  receive(message: BasketMessage, sender: ActorRef): void {
    const name = encodeURIComponent(message.customer);
    const basket =
      this.context.child<BasketMessage>(name) ?? this.context.spawn(() => new Basket(this.products), { name });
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

  constructor(private readonly products: ActorRef<ProductsMessage>) {
    super();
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
        return this.context.stop();
    }
  }

  private async add(productId: string, amount: number): Promise<{ type: string }> {
    const reservation = await this.products.ask<Reservation>({ type: 'Reserve', productId, amount });
    if (reservation.type !== 'Reserved') return reservation;
    const before = this.items.get(productId)?.amount ?? 0;
    this.items.set(productId, { productId, amount: before + amount, cents: reservation.product.cents });
    this.added.mark(amount);
    this.log.info({ productId, amount }, 'item added');
    return { type: 'Added' };
  }

  private remove(productId: string): { type: string } {
    const item = this.items.get(productId);
    if (item === undefined) return { type: 'NotInBasket' };
    this.items.delete(productId);
    this.products.tell({ type: 'Release', productId, amount: item.amount });
    return { type: 'Removed' };
  }
}
