/** A service that stops by the recipe. It answers each request with an ask, and leaves a slower write to do afterwards. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { signalled, stop } from '../../examples/graceful-stop.js';

let written = 0;

class Writer extends Actor {
  async receive() {
    await sleep(12);
    written++;
  }
}

class Orders extends Actor {
  writer = this.context.spawn(() => new Writer());

  async receive(message, sender) {
    await sleep(10);
    this.writer.tell(message);
    sender.tell('ok');
  }

  postStop() {
    console.log(`written ${written}`);
  }
}

const telemetry = await startTelemetry({ prometheus: { port: 0 }, otlp: { endpoint: process.argv[2] } });
const system = instrument(new ActorSystem('shop'));
const orders = system.spawn(() => new Orders(), { name: 'orders' });
const server = createServer(async (_, response) => response.end(await orders.ask({ type: 'Order' })));
server.on('upgrade', (_, socket) =>
  socket.write('HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n'),
);
await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(JSON.stringify({ pid: process.pid, port: server.address().port, metricsUrl: telemetry.metricsUrl }));

await signalled;
await stop(server, system, telemetry, process.argv[3] && Number(process.argv[3]));
