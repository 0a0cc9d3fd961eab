/** An ES module that serves HTTP with an actor. With ?next=URL, the actor calls that. */
import express from 'express';
import fastify from 'fastify';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { json } from 'node:stream/consumers';
import { instrument, mdc, traceToken, withNewTrace } from 'actorscope';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [framework, client] = process.argv.slice(2);
const call = (url) =>
  client === 'fetch'
    ? fetch(url).then((response) => response.json())
    : once(get(url), 'response').then(([response]) => json(response));

class Clerk extends Actor {
  async receive({ next }, sender) {
    sender.tell({ token: traceToken(), fields: mdc.entries(), next: next && (await call(next)) });
  }
}

const clerk = instrument(new ActorSystem('app')).spawn(() => new Clerk());

function serve(url) {
  const { next, token, ...fields } = Object.fromEntries(new URL(url, 'http://x').searchParams);
  const ask = () => mdc.run(fields, () => clerk.ask({ type: 'Serve', next }));
  return token === undefined ? ask() : withNewTrace('own flow', ask, { token });
}

const servers = {
  http: () => createServer(async (request, response) => response.end(JSON.stringify(await serve(request.url)))),
  express: () =>
    createServer(express().use(express.json(), async (request, response) => response.json(await serve(request.url)))),
  fastify: async () =>
    (
      await fastify()
        .all('/*', (request) => serve(request.url))
        .ready()
    ).server,
};
const server = await servers[framework]();

// Last on purpose: every import and the server are there before it.
const telemetry = await startTelemetry({ prometheus: { port: 0 } });
await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(`http://127.0.0.1:${server.address().port}`);
await once(process, 'SIGTERM');
server.close();
await telemetry.shutdown();
