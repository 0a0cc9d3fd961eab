import type { IncomingMessage, RequestListener } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { context } from '@opentelemetry/api';
import { getRPCMetadata } from '@opentelemetry/core';
import { loggerFor, mdc, traceToken } from 'actorscope';
import { startReminders, type ReminderStore } from 'actorscope/reminders';
import { AskError, type ActorRef, type ActorSystem } from 'actorscope/runtime';
import type { BasketMessage } from './basket-rules.js';
import { Baskets } from './baskets.js';
import { Calculator } from './calculator.js';
import { importDeliveries } from './deliveries.js';
import { Products, type ProductsMessage } from './products.js';

type Handler = (query: URLSearchParams, ...parameters: string[]) => Promise<unknown>;

const STATUSES: Record<string, number> = { OutOfStock: 409, UnknownProduct: 404, NotInBasket: 404 };

function amountIn(query: URLSearchParams): number {
  const amount = Number(query.get('amount') ?? 1);
  if (!Number.isInteger(amount) || amount < 1) throw new RangeError('amount must be a whole number above 0.');
  return amount;
}

export function queryDelay(): Promise<void> {
  return sleep(1);
}

/** Starts the shop's actors in one process, and returns its HTTP interface. `database` stands for a query. */
export async function shop(
  system: ActorSystem,
  storage: ReminderStore | undefined,
  database = queryDelay,
): Promise<RequestListener> {
  const reminders =
    storage && (await startReminders(system, { storage, regions: { baskets: () => system.find('/user/baskets') } }));
  const products = system.spawn(() => new Products(database), { name: 'products' });
  const baskets = system.spawn(() => new Baskets({ products, reminders }), { name: 'baskets' });
  return api(system, products, () => baskets);
}

export function api(
  system: ActorSystem,
  products: ActorRef<ProductsMessage>,
  basketOf: (customer: string) => ActorRef<BasketMessage>,
): RequestListener {
  const log = loggerFor(system);
  const calculator = system.spawnRouter(() => new Calculator(), { name: 'calculator', size: 4, supervisor: 'resume' });

  const askBasket = (message: BasketMessage): Promise<unknown> =>
    mdc.run({ customer: message.customer }, () => {
      log.info('%s requested', message.type);
      return basketOf(message.customer).ask(message);
    });

  const routes: Record<string, Handler> = {
    'GET /api/products': () => products.ask({ type: 'ListProducts' }),
    'POST /api/deliveries': (query) =>
      importDeliveries(query.getAll('line'), products).then(() => ({ type: 'Imported' })),
    'GET /api/baskets/:customer': (_, customer) => askBasket({ type: 'GetBasket', customer }),
    'POST /api/baskets/:customer/items/:product': (query, customer, productId) =>
      askBasket({ type: 'AddItem', customer, productId, amount: amountIn(query) }),
    'DELETE /api/baskets/:customer/items/:product': (_, customer, productId) =>
      askBasket({ type: 'RemoveItem', customer, productId }),
    'POST /api/baskets/:customer/checkout': (_, customer) => askBasket({ type: 'CheckOut', customer }),
    'GET /api/calculator/sum': (query) =>
      calculator.ask({ type: 'Sum', x: Number(query.get('x') ?? NaN), y: Number(query.get('y') ?? NaN) }),
  };
  const matchers = Object.entries(routes).map(([route, handler]) => ({
    route,
    handler,
    pattern: new RegExp(`^${route.replace(/:\w+/g, '([\\w-]{1,64})')}$`),
  }));

  async function answer({ method, url = '' }: IncomingMessage): Promise<[status: number, body: unknown]> {
    const [path, query] = url.split('?');
    for (const { route, handler, pattern } of matchers) {
      const match = pattern.exec(`${method} ${path}`);
      if (match === null) continue;
      // Express and Fastify need no such line.
      const metadata = getRPCMetadata(context.active());
      if (metadata !== undefined) metadata.route = route.slice(route.indexOf('/'));
      try {
        const body = await handler(new URLSearchParams(query), ...match.slice(1));
        return [STATUSES[(body as { type: string }).type] ?? 200, body];
      } catch (error) {
        return [
          error instanceof RangeError || error instanceof SyntaxError ? 400 : error instanceof AskError ? 503 : 500,
          { error: (error as Error).message },
        ];
      }
    }
    return [path === '/' ? 200 : 404, { routes: Object.keys(routes) }];
  }

  return (request, response) =>
    void answer(request).then(([status, body]) => {
      response.writeHead(status, {
        'content-type': 'application/json',
        'x-trace-token': encodeURIComponent(traceToken() ?? ''),
      });
      response.end(`${JSON.stringify(body)}\n`);
    });
}
