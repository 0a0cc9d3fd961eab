import { loggerFor, metricsFor } from 'actorscope';
import { Actor, type ActorRef } from 'actorscope/runtime';

export interface Product {
  readonly id: string;
  readonly title: string;
  readonly cents: number;
}

export type ProductsMessage =
  | { type: 'ListProducts' }
  | { type: 'Reserve'; productId: string; amount: number }
  | { type: 'Release'; productId: string; amount: number }
  | { type: 'Deliver'; productId: string; amount: number }
  | { type: 'Restock' };

export type Reservation = { type: 'Reserved'; product: Product } | { type: 'OutOfStock' } | { type: 'UnknownProduct' };

const CATALOGUE = [
  { id: 'kettle', title: 'Kettle', cents: 3400, supply: 5000 },
  { id: 'teapot', title: 'Teapot', cents: 2150, supply: 5000 },
  { id: 'samovar', title: 'Samovar', cents: 28_900, supply: 3 },
];

export class Products extends Actor<ProductsMessage> {
  private readonly log = loggerFor(this.context);
  private readonly stock = new Map(CATALOGUE.map(({ id, supply }) => [id, supply]));

  constructor(private readonly database: () => Promise<void>) {
    super();
  }

  override preStart(): void {
    const metrics = metricsFor(this.context);
    for (const { id } of CATALOGUE)
      metrics.createProvidingGauge('shop.stock', () => this.stock.get(id)!, {
        tags: { product: id },
        description: 'Items in stock.',
      });
    this.context.scheduleRepeatedly(30_000, { type: 'Restock' });
  }

  async receive(message: ProductsMessage, sender: ActorRef): Promise<void> {
    switch (message.type) {
      case 'ListProducts':
        return sender.tell(
          CATALOGUE.map(({ id, title, cents }) => ({ id, title, cents, inStock: this.stock.get(id) })),
        );
      case 'Reserve':
        return sender.tell(await this.reserve(message.productId, message.amount));
      case 'Release':
        return void this.stock.set(message.productId, this.stock.get(message.productId)! + message.amount);
      case 'Deliver':
        if (!this.stock.has(message.productId)) return sender.tell({ type: 'UnknownProduct' });
        this.stock.set(message.productId, this.stock.get(message.productId)! + message.amount);
        return sender.tell({ type: 'Delivered' });
      case 'Restock':
        for (const { id, supply } of CATALOGUE) this.stock.set(id, Math.max(supply, this.stock.get(id)!));
    }
  }

  private async reserve(productId: string, amount: number): Promise<Reservation> {
    const product = CATALOGUE.find(({ id }) => id === productId);
    if (product === undefined) return { type: 'UnknownProduct' };
    await this.database();
    const left = this.stock.get(productId)! - amount;
    if (left < 0) {
      this.log.info({ productId }, 'out of stock');
      return { type: 'OutOfStock' };
    }
    this.stock.set(productId, left);
    this.log.info({ productId, left }, 'stock reserved');
    return { type: 'Reserved', product };
  }
}
