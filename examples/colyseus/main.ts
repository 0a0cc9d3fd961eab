/** A Colyseus server with one room and one client. It prints its metrics, and ends. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Server, type Client } from '@colyseus/core';
import { Client as Player } from '@colyseus/sdk';
import { WebSocketTransport } from '@colyseus/ws-transport';
import { loggerFor } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { ObservedRoom } from './observed-room.js';

class Arena extends ObservedRoom {
  override messages = {
    move: (): void => loggerFor(this.actor).info('moved'),
    ping: (client: Client): void => this.setTimestep(() => (this.setTimestep(), client.send('pong'))),
  };
}

const telemetry = await startTelemetry({ serviceName: 'arena' });
const http = createServer();
const server = new Server({
  transport: new WebSocketTransport({ server: http }),
  greet: false,
  gracefullyShutdown: false,
});
server.define('arena', Arena);
await Promise.all([server.listen(0, '127.0.0.1'), once(http, 'listening')]);

const room = await new Player(`http://127.0.0.1:${(http.address() as AddressInfo).port}`).joinOrCreate('arena');
for (const type of ['move', 'move', 'ping']) room.send(type);
await new Promise((resolve) => room.onMessage('pong', resolve));
await server.gracefullyShutdown(false);

console.log(await (await fetch(telemetry.metricsUrl!)).text());
await telemetry.shutdown();
