/** A stream: a supplier's delivery notes are read, checked, and put into stock. */
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ActorRef } from 'actorscope/runtime';
import { askSink, instrumentedPipeline, operator } from 'actorscope/streams';
import type { ProductsMessage } from './products.js';

async function* parse(lines: AsyncIterable<string>): AsyncIterable<ProductsMessage> {
  for await (const line of lines) {
    const [productId = '', amount] = line.split(',');
    if (!(Number(amount) > 0)) throw new SyntaxError(`"${line}" has no amount.`);
    yield { type: 'Deliver', productId, amount: Number(amount) };
  }
}

async function* inspect(deliveries: AsyncIterable<ProductsMessage>): AsyncIterable<ProductsMessage> {
  for await (const delivery of deliveries) yield await sleep(15, delivery);
}

export function importDeliveries(lines: string[], products: ActorRef<ProductsMessage>): Promise<void> {
  return instrumentedPipeline(
    { name: 'deliveries', flows: true, demand: true, latency: true, boundaries: true, connections: true },
    operator('read', Readable.from(lines)),
    parse,
    inspect,
    operator('stock', askSink(products)),
  );
}
