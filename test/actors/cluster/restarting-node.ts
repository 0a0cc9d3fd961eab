/**
 * A node under steady traffic, which stops by the recipe in docs/production.md. Its entities pass each message on to a
 * child, some after asking another entity. It appends to a file what it sends and what it handles.
 */
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument } from 'actorscope';
import { joinCluster, passivate } from 'actorscope/cluster';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { startTestTelemetry } from 'actorscope/testing';
import fc from 'fast-check';

const [name, servers, file, seed, capacity] = process.argv.slice(2);
const record = (entry) => appendFileSync(file, `${JSON.stringify({ node: name, ...entry })}\n`);
const choices = fc.sample(fc.noBias(fc.nat(999)), { seed: Number(seed), numRuns: 5000 });
let chosen = 0;
const choose = (count) => choices[chosen++ % choices.length] % count;

class Writer extends Actor {
  async receive({ id, entity, slow }, sender) {
    await sleep(slow ? 150 : 2);
    record({ handled: id, entity });
    if (id.endsWith('?')) sender.tell(id);
  }
}

class Order extends Actor {
  writer = this.context.spawn(() => new Writer(), { mailbox: { capacity: Number(capacity) } });

  constructor(id) {
    super();
    record({ started: (this.id = id) });
  }

  async receive(message, sender) {
    if (message.price) return sender.tell(1);
    if (message.item) await orders.entity(message.item).ask({ price: true }, { timeout: 30_000 });
    this.writer.tell(message, sender);
    if (message.last) passivate(this.context);
  }

  postStop() {
    record({ stopped: this.id });
  }
}

const telemetry = startTestTelemetry();
const system = instrument(new ActorSystem('app'), { configFile: false, logger: telemetry.logger });
system.events.on('dead-letter', ({ message, reason }) => record({ lost: message.id, reason }));
const cluster = await joinCluster(system, { servers, name });
const orders = await cluster.region('orders', (id) => new Order(id), { shards: 12 });

let count = 0;
const traffic = setInterval(() => {
  const asks = choose(3) === 0;
  const [id, entity] = [`${seed}:${count++}${asks ? '?' : ''}`, `order ${choose(40)}`];
  const item = choose(4) === 0 && `item ${choose(5)}`;
  const message = { id, entity, item, slow: choose(10) === 0, last: choose(20) === 0 };
  record({ sent: id });
  if (!asks) return orders.entity(entity).tell(message);
  orders
    .entity(entity)
    .ask(message, { timeout: 30_000 })
    .then(
      (answered) => record({ answered }),
      ({ reason }) => record({ refused: id, reason }),
    );
}, 5);
process.on('SIGUSR2', () => (clearInterval(traffic), console.log('quiet')));
console.log('ready');

await once(process, 'SIGTERM');
clearInterval(traffic);
await system.terminate({ drain: 20_000 });
record({ counted: telemetry.metric('actor_dead_letters_total') ?? 0 });
await telemetry.shutdown();
