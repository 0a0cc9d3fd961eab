// An ES module whose actor calls PostgreSQL and gRPC. Its arguments: the database's URL, and options for startTelemetry().
import { Buffer } from 'node:buffer';
import { promisify } from 'node:util';
import { makeGenericClientConstructor, credentials, Server, ServerCredentials } from '@grpc/grpc-js';
import { instrument } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';
import pg from 'pg';

const telemetry = await startTelemetry(JSON.parse(process.argv[3]));
const asText = { requestSerialize: Buffer.from, responseSerialize: Buffer.from };
const echo = { path: '/Shop/Echo', ...asText, requestDeserialize: String, responseDeserialize: String };
const server = new Server();
server.addService({ echo }, { echo: ({ request }, done) => done(null, request) });
const port = await promisify(server.bindAsync).call(server, '127.0.0.1:0', ServerCredentials.createInsecure());
const client = new (makeGenericClientConstructor({ echo }, 'Shop'))(`127.0.0.1:${port}`, credentials.createInsecure());
const database = new pg.Client(process.argv[2]);
await database.connect();

class Stock extends Actor {
  async receive(_, sender) {
    await database.query('select 1');
    sender.tell(await promisify(client.echo).call(client, 'counted'));
  }
}

const system = instrument(new ActorSystem('shop'));
console.log(await system.spawn(() => new Stock()).ask('count'));
await system.terminate();
await database.end();
client.close();
server.forceShutdown();
await telemetry.shutdown();
