import { EventEmitter, once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { fault } from '../diagnostics/faults.js';
import { Collection } from '../metrics/family.js';
import { prometheusText } from '../metrics/prometheus-text.js';
import { registry } from '../metrics/registry.js';
import type { Exporter } from './exporter.js';
import { unobserved } from './unobserved.js';

/** Series sets read, and characters written, before the event loop gets a turn. */
const SETS_IN_SLICE = 100;
const SLICE = 128 * 1024;
/** Each scrape in progress holds a copy of every value. */
const MAX_SCRAPES = 16;
const STALL_TIMEOUT = 30_000;

/**
 * Serves `/metrics`. OpenTelemetry's exporter reads and writes the application's own instruments. Ours are written
 * in slices, because its serializer holds the event loop for most of a second at the series cap.
 */
export class PrometheusEndpoint implements Exporter {
  readonly reader = new PrometheusExporter({ preventServerStart: true });
  readonly #server: Server = createServer((request, response) => void this.#answer(request, response));
  #scrapes = 0;

  get url(): string {
    const { address, port } = this.#server.address() as AddressInfo;
    const host =
      address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address.includes(':') ? `[${address}]` : address;
    return `http://${host}:${port}/metrics`;
  }

  async listen(host: string, port: number): Promise<void> {
    const server = this.#server;
    // HTTP instrumentation patches `emit` on the prototype.
    server.emit = EventEmitter.prototype.emit.bind(server);
    server.on('connection', (socket) => socket.unref()).setTimeout(STALL_TIMEOUT);
    await once(
      unobserved(() => server.listen(port, host)),
      'listening',
    );
    server.on('error', (error) => fault('export', 'the Prometheus endpoint failed', error)).unref();
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  async #answer({ method, url = '' }: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('content-type', 'text/plain; version=0.0.4; charset=utf-8');
    if (url.split('?')[0] !== '/metrics') return void response.writeHead(404).end('The metrics are at /metrics.\n');
    if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
    if (this.#scrapes === MAX_SCRAPES)
      return void response.writeHead(503).end(`${MAX_SCRAPES} scrapes are in progress.\n`);
    this.#scrapes++;
    try {
      await pipeline(Readable.from(this.#text(), { objectMode: false }), response);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_STREAM_PREMATURE_CLOSE')
        fault('export', 'a scrape failed', error);
    } finally {
      this.#scrapes--;
    }
  }

  async *#text(): AsyncGenerator<string> {
    const collection = new Collection();
    const steps = registry.collectInSteps('unmirrored', collection);
    for (let step = 1; steps.next().done !== true; step++) if (step % SETS_IN_SLICE === 0) await setImmediate();
    let slice = '';
    for (const text of prometheusText(collection)) {
      slice += text;
      if (slice.length < SLICE) continue;
      yield slice;
      slice = '';
      await setImmediate();
    }
    const { resourceMetrics, errors } = await this.reader.collect();
    for (const error of errors) fault('export', "one of the application's instruments could not be collected", error);
    yield `${slice}${new PrometheusSerializer().serialize(resourceMetrics).replace(/# no registered metrics$/, '')}`;
  }
}
