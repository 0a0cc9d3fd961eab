/** One HTTP request to a collector, through the environment's proxy and any redirects. */
import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { warn } from '../../diagnostics/faults.js';
import type { OtlpTarget } from './target.js';

const MAX_REDIRECTS = 5;
/** No signal reaches the request that opens a proxy's tunnel. Only this timeout, in milliseconds, ends it. */
const MAX_TUNNEL_TIME = 10_000;
const REDIRECTS = [307, 308];
/** Every other header is the user's, and may be a key. */
const OWN_HEADERS = ['user-agent', 'content-type', 'content-encoding'];

function transportFor(url: URL): typeof http | typeof https {
  return url.protocol === 'https:' ? https : http;
}

/** The proxy variables, if Node.js has been told to use them for its own requests. */
function proxyEnvironment(url: URL): object | undefined {
  return (transportFor(url).globalAgent as { options?: { proxyEnv?: object } }).options?.proxyEnv;
}

/** Whether the environment names a proxy for `url` that Node.js does not use. */
export function hasUnusedProxy(url: URL): boolean {
  const name = url.protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  return Boolean(process.env[name] || process.env[name.toUpperCase()]) && proxyEnvironment(url) === undefined;
}

/** Whether `url` may have the credentials that are meant for `target`: it is the same server, or its HTTPS port. */
function isTrusted(url: URL, target: URL): boolean {
  const upgraded = target.protocol === 'http:' && url.protocol === 'https:' && url.hostname === target.hostname;
  return url.origin === target.origin || upgraded;
}

function redirectIn({ statusCode = 0, headers }: IncomingMessage, from: URL): URL | undefined {
  if (!REDIRECTS.includes(statusCode) || headers.location === undefined || !URL.canParse(headers.location, from.href))
    return undefined;
  const to = new URL(headers.location, from);
  return to.protocol === 'https:' || to.protocol === from.protocol ? to : undefined;
}

/** Its sockets do not keep the process alive. */
export class Connection {
  readonly #agents = new Map<string, http.Agent>();

  constructor(private readonly target: OtlpTarget) {
    if (process.env.NODE_USE_ENV_PROXY === '1' && hasUnusedProxy(target.url))
      warn(
        `Node.js ${process.version} does not use the environment's proxy, so exports do not either. Use 22.21, 24.5 or later`,
      );
  }

  /** Resolves with the first response that is not a redirect to follow. */
  async post(body: Uint8Array, signal: AbortSignal): Promise<IncomingMessage> {
    let { url } = this.target;
    for (let redirects = 0; ; redirects++) {
      const response = await this.#request(url, body, signal);
      const next = redirectIn(response, url);
      if (next === undefined) return response;
      response.destroy();
      if (redirects === MAX_REDIRECTS)
        throw new Error(`The collector has redirected more than ${MAX_REDIRECTS} times.`);
      url = next;
    }
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy();
  }

  async #request(url: URL, body: Uint8Array, signal: AbortSignal): Promise<IncomingMessage> {
    const { target } = this;
    const trusted = isTrusted(url, target.url);
    const headers = trusted
      ? target.headers
      : Object.fromEntries(Object.entries(target.headers).filter(([name]) => OWN_HEADERS.includes(name)));
    const { username, password } = target.url;
    const address = trusted && username !== '' ? Object.assign(new URL(url), { username, password }) : url;
    const request = transportFor(url).request(address, {
      method: 'POST',
      headers,
      agent: this.#agent(url, trusted),
      signal,
      timeout: Math.min(target.timeout, MAX_TUNNEL_TIME),
    });
    // Errors are handled elsewhere: by `once` until the response begins, and through the response after that.
    request
      .on('socket', (socket) => socket.unref())
      .on('error', () => {})
      .end(body);
    return ((await once(request, 'response', { signal })) as [IncomingMessage])[0];
  }

  #agent(url: URL, trusted: boolean): http.Agent {
    const key = `${url.protocol}${trusted}`;
    const { tls } = this.target;
    const options = { keepAlive: true, proxyEnv: proxyEnvironment(url), ...(trusted ? tls : { ca: tls.ca }) };
    if (!this.#agents.has(key)) this.#agents.set(key, new (transportFor(url).Agent)(options));
    return this.#agents.get(key)!;
  }
}
