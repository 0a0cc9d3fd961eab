import type { IncomingMessage, ServerResponse } from 'node:http';
import { fault } from '../diagnostics/faults.js';
import type { Loaded } from '../settings/load.js';
import { isAuthorised, isKnownHost } from './access.js';
import { FILES } from './bundle.js';
import { RequestError, routes, type Workers } from './routes.js';
import type { TraceBuffer } from './trace-buffer.js';

const MAX_REQUESTS = 32;
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};
const JSON_TYPE = 'application/json';

/** Answers the console's requests. The page's own files hold no data, so only the JSON needs the token. */
export class ConsoleServer {
  readonly #routes: ReturnType<typeof routes>;
  #requests = 0;

  constructor(
    private readonly loaded: Loaded,
    service: string,
    buffer: TraceBuffer,
  ) {
    this.#routes = routes(loaded, service, buffer);
  }

  async handle(request: IncomingMessage, response: ServerResponse, workers: Workers | undefined): Promise<void> {
    const send = (status: number, type: string, body: string, extraHeaders?: object): void =>
      void response
        .writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8`, ...extraHeaders })
        .end(body);
    this.#requests++;
    try {
      const { type, text } = await this.#content(request, workers);
      send(200, type, text);
    } catch (error) {
      if (!(error instanceof RequestError)) fault('export', 'the console could not answer a request', error);
      const { status, message } =
        error instanceof RequestError ? error : new RequestError(500, 'The console failed. See the log.');
      const extraHeaders =
        status === 405 ? { allow: 'GET, HEAD' } : status === 401 ? { 'www-authenticate': 'Bearer' } : {};
      send(status, 'text/plain', `${message}\n`, extraHeaders);
    } finally {
      this.#requests--;
    }
  }

  close(): void {
    this.#routes.close();
  }

  async #content(
    { method, url = '', headers }: IncomingMessage,
    workers: Workers | undefined,
  ): Promise<{ type: string; text: string }> {
    const settings = this.loaded.settings.console;
    const [, path = '', query] = /^\/([^?]*)(.*)$/.exec(url) ?? [];
    const { handlers } = this.#routes;
    if (!isKnownHost(headers.host, settings))
      throw new RequestError(403, 'Add this host name to console.allowed-hosts.');
    if (method !== 'GET' && method !== 'HEAD') throw new RequestError(405, 'The console is read-only.');
    if (Object.hasOwn(FILES, path)) return FILES[path]!;
    const name = path.slice('api/'.length) as keyof typeof handlers;
    if (!path.startsWith('api/') || !Object.hasOwn(handlers, name)) throw new RequestError(404, 'The console is at /.');
    if (!isAuthorised(headers.authorization, settings)) throw new RequestError(401, 'The console needs its token.');
    if (this.#requests > MAX_REQUESTS) throw new RequestError(503, `${MAX_REQUESTS} requests are in progress.`);
    return {
      type: JSON_TYPE,
      text: JSON.stringify(await Promise.resolve(handlers[name](new URLSearchParams(query), workers))),
    };
  }
}
