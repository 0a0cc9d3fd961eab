import { metricsFor } from 'actorscope';
import { Actor } from 'actorscope/runtime';

/** Keeps the number of customers who are in the shop, as the gauge `customers_present`. */
export class CustomerCounter extends Actor<'CustomerIn' | 'CustomerOut' | 'Closing'> {
  private readonly present = metricsFor(this.context).createCounter('customers.present', {
    description: 'Customers in the shop.',
  });

  receive(message: 'CustomerIn' | 'CustomerOut' | 'Closing'): void {
    if (message === 'CustomerIn') this.present.increment();
    else if (message === 'CustomerOut') this.present.decrement();
    else this.present.destroy();
  }
}
