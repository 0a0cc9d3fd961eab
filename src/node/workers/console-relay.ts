/** Keeps the console on one worker, whichever worker gets a request. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { ConsoleServer } from '../../console/server.js';
import type { Service } from '../internal-server.js';
import type { Peers } from './peers.js';

/** Milliseconds. It is as long as the page waits. */
const TIMEOUT = 10_000;
/** Limits the requests that wait for other workers, as they are passed on before their token is checked. */
const MAX_RELAYED = 64;

function refuse(response: ServerResponse, status: number, text: string): void {
  if (!response.headersSent)
    response.writeHead(status, { 'content-type': 'text/plain', 'cache-control': 'no-store' }).end(`${text}\n`);
}

/** The other worker checks the host and the token. */
async function relay(request: IncomingMessage, response: ServerResponse, peers: Peers, id: number): Promise<void> {
  const { host = '', authorization = '' } = request.headers;
  const options = { method: request.method, path: request.url, headers: { host, authorization }, setHost: false };
  try {
    const answer = await peers.request(id, { ...options, signal: AbortSignal.timeout(TIMEOUT) });
    if (answer === undefined) return refuse(response, 410, `Worker ${id} has ended.`);
    delete answer.headers.connection;
    await pipeline(answer, response.writeHead(answer.statusCode!, answer.headers));
  } catch {
    refuse(response, 504, `Worker ${id} does not answer.`);
  }
}

/** A request for data goes to the worker that its `worker` parameter names, or else to the oldest. */
export function consoleService(server: ConsoleServer): Service {
  let relayed = 0;
  return {
    answerPeer: (request, response, peers) => server.handle(request, response, peers),

    async answerClient(request, response, peers) {
      const { url = '' } = request;
      if (peers === undefined || !url.startsWith('/api/')) return server.handle(request, response, peers);
      const named = /[?&]worker=(\d{1,9})(?:&|$)/.exec(url)?.[1];
      const id = named === undefined ? (await peers.living())[0]! : Number(named);
      if (id === peers.ownId) return server.handle(request, response, peers);
      if (relayed === MAX_RELAYED) return refuse(response, 503, `${MAX_RELAYED} requests are in progress.`);
      relayed++;
      await relay(request, response, peers, id).finally(() => relayed--);
    },
  };
}
