import { Actor, type ActorRef } from 'actorscope/runtime';
import { BasketRules, type BasketMessage, type BasketNeeds } from './basket-rules.js';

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

/** Its contents are in memory. examples/cluster/basket.ts keeps them in a journal. */
class Basket extends Actor<BasketMessage> {
  private readonly rules: BasketRules;

  constructor(customer: string, needs: BasketNeeds) {
    super();
    this.rules = new BasketRules(this.context, customer, needs, (event) => this.rules.apply(event));
  }

  async receive(message: BasketMessage, sender: ActorRef): Promise<void> {
    await this.rules.receive(message, sender);
  }
}
