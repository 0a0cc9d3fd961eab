import { setTimeout as sleep } from 'node:timers/promises';

function oneOf<Item>(...items: Item[]): Item {
  return items[Math.floor(Math.random() * items.length)]!;
}

/** Mostly ordinary requests. Some ask for what is sold out, check out an empty basket, or add up a word. */
function nextRequest(): [method: string, path: string] {
  const basket = `/api/baskets/customer-${Math.ceil(Math.random() * 20)}`;
  const dice = Math.random();
  if (dice < 0.45) return ['POST', `${basket}/items/${oneOf('kettle', 'kettle', 'teapot', 'teapot', 'samovar')}`];
  if (dice < 0.55) return ['POST', `${basket}/checkout`];
  if (dice < 0.6) return ['DELETE', `${basket}/items/kettle`];
  if (dice < 0.65) return ['POST', `/api/deliveries?line=kettle,2&line=teapot,${dice < 0.645 ? 1 : 'some'}`];
  if (dice < 0.75) return ['GET', oneOf(basket, '/api/products')];
  return ['GET', `/api/calculator/sum?x=${Math.ceil(Math.random() * 99)}&y=${dice < 0.99 ? 1 : 'one'}`];
}

/** About five requests a second, until `signal` aborts. */
export async function generateTraffic(origin: string, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const [method, path] = nextRequest();
    await (await fetch(origin + path, { method })).arrayBuffer();
    await sleep(200);
  }
}
