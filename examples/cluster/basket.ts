import { PersistentActor } from 'actorscope/persistence';
import type { ActorRef } from 'actorscope/runtime';
import {
  BasketRules,
  type BasketEvent,
  type BasketMessage,
  type BasketNeeds,
  type BasketState,
} from '../shop/basket-rules.js';

/** A basket that keeps its contents when it moves to another node, or its node dies. */
export class Basket extends PersistentActor<BasketMessage, BasketEvent, BasketState> {
  readonly persistenceId: string;
  private readonly rules: BasketRules;

  constructor(customer: string, needs: BasketNeeds) {
    super();
    this.persistenceId = `basket-${customer}`;
    this.rules = new BasketRules(this.context, customer, needs, (event) => this.persist(event));
  }

  receive(message: BasketMessage, sender: ActorRef): Promise<void> {
    return this.rules.receive(message, sender);
  }

  apply(event: BasketEvent): void {
    this.rules.apply(event);
  }

  override snapshot(): BasketState {
    return this.rules.state;
  }

  override restore(state: BasketState): void {
    this.rules.state = state;
  }
}
