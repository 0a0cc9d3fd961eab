/** One node of the shop: node.ts <name> <NATS URL> <file to write its URLs to>. */
import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { instrument } from 'actorscope';
import { joinCluster } from 'actorscope/cluster';
import { startTelemetry } from 'actorscope/node';
import { sqliteJournal, startPersistence } from 'actorscope/persistence';
import { sqliteStore, startReminders } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import pino from 'pino';
import { signalled, stop } from '../graceful-stop.js';
import { api, queryDelay } from '../shop/api.js';
import { Products } from '../shop/products.js';
import { Basket } from './basket.js';

const [name = '', servers = '', file = ''] = process.argv.slice(2);
const telemetry = await startTelemetry({
  serviceName: 'shop',
  tags: { 'shop.node': name },
  mdc: { propagate: ['customer'] },
  prometheus: { port: 0 },
  console: { enabled: true, port: 0 },
  http: { server: { paths: { includes: '/api/**' } } },
});
const system = instrument(new ActorSystem('shop'), { logger: pino({ base: { node: name } }) });
const cluster = await joinCluster(system, { servers, name });
const products = await cluster.singleton('products', () => new Products(queryDelay));
// These nodes share a machine, and so can share files. Otherwise it would be postgresJournal() and postgresStore().
await startPersistence(system, { storage: sqliteJournal(join(dirname(file), 'journal.db')) });
const reminders = await startReminders(system, { cluster, storage: sqliteStore(join(dirname(file), 'reminders.db')) });
const baskets = await cluster.region('baskets', (customer) => new Basket(customer, { products, reminders }));

const shop = api(system, products, (customer) => baskets.entity(customer));
const server = createServer((request, response) => {
  const [, downed] = /^POST \/down\/(.+)/.exec(`${request.method} ${request.url}`) ?? [];
  if (request.url === '/status') response.end(JSON.stringify({ pid: process.pid, ...cluster.state }));
  else if (downed === undefined) shop(request, response);
  else
    cluster.down(downed).then(
      () => response.end(),
      (error: Error) => response.writeHead(409).end(error.message),
    );
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
writeFileSync(
  `${file}.new`,
  JSON.stringify({ pid: process.pid, origin, consoleUrl: telemetry.consoleUrl, metricsUrl: telemetry.metricsUrl }),
);
renameSync(`${file}.new`, file);

// A node that has been marked as down does not come back by itself, so its process ends.
await Promise.race([cluster.closed, signalled]);
await stop(server, system, telemetry);
