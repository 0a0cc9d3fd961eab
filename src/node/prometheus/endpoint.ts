import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { fault } from '../../diagnostics/faults.js';
import type { Labels } from '../../telemetry/metrics/family.js';
import type { Service } from '../internal-server.js';
import type { Peers } from '../workers/peers.js';
import { OPEN_METRICS_TYPE, openMetricsText, prefersOpenMetrics } from './open-metrics.js';
import { asLines, partsOfWorker, PEER_PATHS, reasonsNoWorkerIsReady } from './other-workers.js';
import { ownParts } from './own-parts.js';
import { mergedText, type Part } from './parts.js';

/** Limits concurrent scrapes, because each holds a copy of every value. */
const MAX_SCRAPES = 16;
/** How long a scrape waits for another worker, in milliseconds, unless half of Prometheus's timeout is less. */
const MAX_PATIENCE = 5000;

/** Each write to zlib or the socket may wait for a turn of the event loop, so there must be few. */
const CHUNK_LENGTH = 512 * 1024;

async function* inChunks(texts: AsyncGenerator<string>): AsyncGenerator<string> {
  let chunk = '';
  for await (const text of texts) {
    if ((chunk += text).length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  if (chunk !== '') yield chunk;
}

function acceptsGzip({ headers }: IncomingMessage): boolean {
  return /(^|,)\s*gzip\s*(,|$|;\s*q=(?!0(\.0*)?\s*(,|$)))/i.test(headers['accept-encoding'] ?? '');
}

function patienceFor({ headers }: IncomingMessage): number {
  const seconds = Number(headers['x-prometheus-scrape-timeout-seconds']);
  return seconds > 0 ? Math.min(MAX_PATIENCE, seconds * 500) : MAX_PATIENCE;
}

/** Answers `/metrics`, `/ready` and `/live`. */
export class PrometheusEndpoint implements Service {
  /** Undefined if there are only the probes. */
  readonly reader: PrometheusExporter | undefined;
  /** Lets scrapes go on, which wait until the reader has its meter provider. */
  readerIsBound!: () => void;
  readonly #bound = new Promise<void>((resolve) => (this.readerIsBound = resolve));
  #scrapes = 0;

  constructor(
    withMetrics: boolean,
    private readonly reasonsNotReady: () => string[],
    private readonly labels: Labels = {},
  ) {
    this.reader = withMetrics ? new PrometheusExporter({ preventServerStart: true }) : undefined;
  }

  get optional(): boolean {
    return this.reader === undefined;
  }

  async answerClient(request: IncomingMessage, response: ServerResponse, peers: Peers | undefined): Promise<void> {
    const { method, url = '' } = request;
    const [path = ''] = url.split('?');
    response.setHeader('content-type', 'text/plain; version=0.0.4; charset=utf-8');
    if (!['/metrics', '/ready', '/live'].includes(path))
      return void response.writeHead(404).end('There are /metrics, /ready and /live.\n');
    if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
    if (path === '/metrics') return this.#scrape(request, response, peers);
    const ownReasons = path === '/ready' ? this.reasonsNotReady() : [];
    const reasons = peers === undefined ? ownReasons : await reasonsNoWorkerIsReady(peers, ownReasons);
    response.writeHead(reasons.length === 0 ? 200 : 503).end(`${reasons.join('\n') || 'OK'}\n`);
  }

  async answerPeer({ url }: IncomingMessage, response: ServerResponse, peers: Peers): Promise<void> {
    if (url === PEER_PATHS.readiness) response.end(JSON.stringify(this.reasonsNotReady()));
    else await this.#send(response, asLines(this.#ownParts(peers, url === PEER_PATHS.partsWithExemplars)), false);
  }

  async #scrape(request: IncomingMessage, response: ServerResponse, peers: Peers | undefined): Promise<void> {
    if (this.reader === undefined)
      return void response
        .writeHead(404)
        .end('OTEL_METRICS_EXPORTER does not name prometheus, so there are only probes.\n');
    const others = (await peers?.others()) ?? [];
    const open = prefersOpenMetrics(request);
    const path = open ? PEER_PATHS.partsWithExemplars : PEER_PATHS.parts;
    const sources = [
      this.#ownParts(peers, open),
      ...others.map((id) => partsOfWorker(peers!, id, path, patienceFor(request))),
    ];
    response.setHeader('vary', 'accept, accept-encoding');
    if (open && this.#scrapes < MAX_SCRAPES) response.setHeader('content-type', OPEN_METRICS_TYPE);
    await this.#send(response, open ? openMetricsText(sources) : mergedText(sources), acceptsGzip(request));
  }

  async *#ownParts(peers: Peers | undefined, withExemplars: boolean): AsyncGenerator<Part> {
    await this.#bound;
    if (this.reader !== undefined)
      yield* ownParts(
        this.reader,
        peers === undefined ? this.labels : { ...this.labels, actorscope_worker: String(peers.ownId) },
        withExemplars,
      );
  }

  async #send(response: ServerResponse, texts: AsyncGenerator<string>, gzipped: boolean): Promise<void> {
    if (this.#scrapes === MAX_SCRAPES)
      return void response.writeHead(503).end(`${MAX_SCRAPES} scrapes are in progress.\n`);
    this.#scrapes++;
    try {
      const source = Readable.from(inChunks(texts), { objectMode: false });
      // zlib compresses on the thread pool, so the event loop goes on meanwhile.
      if (gzipped)
        await pipeline(
          source,
          createGzip({ chunkSize: CHUNK_LENGTH / 4 }),
          response.setHeader('content-encoding', 'gzip'),
        );
      else await pipeline(source, response);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_STREAM_PREMATURE_CLOSE')
        fault('export', 'a scrape failed', error);
    } finally {
      this.#scrapes--;
    }
  }
}
