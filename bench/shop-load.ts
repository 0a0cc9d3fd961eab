/** Drives the shop in another process, over bare sockets, so that the load costs far less than its serving. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expectCount, scrape, totalIn } from './contender.js';
import { Meter } from './meter.js';
import { installSdkNode } from './sdk-node.js';
import type { Session } from './session.js';

const CONNECTIONS = 32;
const LAST_CHUNK = '\r\n0\r\n\r\n';

/** Returns how many messages its requests caused. */
async function customer(id: number, port: number, meter: Meter): Promise<number> {
  const requests: [line: string, messages: number][] = [
    [`POST /api/baskets/c${id}/items/kettle`, 3],
    [`GET /api/baskets/c${id}`, 2],
    [`DELETE /api/baskets/c${id}/items/kettle`, 3],
    ['GET /api/calculator/sum?x=1&y=2', 1],
  ];
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
  let messages = 0;
  let turn = 0;
  let answer = '';
  const send = (): void => {
    const [line, caused] = requests[turn++ % requests.length]!;
    messages += caused;
    socket.write(`${line} HTTP/1.1\r\nhost: shop\r\ncontent-length: 0\r\n\r\n`);
  };
  socket.on('data', (text: string) => {
    answer += text;
    if (!answer.endsWith(LAST_CHUNK)) return;
    if (!answer.startsWith('HTTP/1.1 200')) socket.destroy(new Error(`The shop answered ${answer}`));
    // A customer ends with an empty basket, so that one shop can take any number of loads.
    else if (meter.tick() || turn % requests.length !== 0) send();
    else socket.end();
    answer = '';
  });
  send();
  await once(socket, 'close');
  return messages;
}

export async function openShop(contender: string): Promise<Session> {
  if (contender === 'sdk-node') installSdkNode();
  const server = fork(new URL('shop-server.js', import.meta.url), [contender]);
  const [{ port, metricsUrl }] = (await once(server, 'message')) as [{ port: number; metricsUrl?: string }];
  let messages = 0;
  return {
    async slice(ms) {
      const meter = new Meter(ms);
      const caused = await Promise.all(Array.from({ length: CONNECTIONS }, (_, id) => customer(id, port, meter)));
      messages += caused.reduce((a, b) => a + b);
      return meter.nanosecondsEach;
    },
    async close() {
      const text = metricsUrl === undefined ? '' : (await scrape(metricsUrl)).replace(/.*"Restock".*/g, '');
      const instrumented = ['default', 'no-tail'].includes(contender);
      expectCount('Messages', totalIn(text, 'actor_messages_processed_total'), instrumented ? messages : 0);
      if (contender === 'sdk-node')
        expectCount('Whether it has timed requests', Number(/^http_server\w*_count/m.test(text)), 1);
      server.disconnect();
      await once(server, 'exit');
    },
  };
}
