import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { fault } from '../../diagnostics/faults.js';
import { namesTaken } from '../../telemetry/metrics/custom/naming.js';
import { prometheusText } from '../../telemetry/metrics/readers/prometheus-text.js';
import { registry } from '../../telemetry/metrics/registry.js';

/** How many characters of a scrape are written before the event loop gets a turn. */
const SLICE_LENGTH = 128 * 1024;
/** Limits concurrent scrapes, because each holds a copy of every value. */
const MAX_SCRAPES = 16;

/**
 * Answers `/metrics`, `/ready` and `/live`. OpenTelemetry's Prometheus exporter collects and serializes only the
 * application's own instruments. We serialize our metrics ourselves, in slices, because at the series cap
 * OpenTelemetry's serializer blocks the event loop for most of a second.
 */
export class PrometheusEndpoint {
  readonly reader = new PrometheusExporter({ preventServerStart: true });
  #scrapes = 0;

  constructor(private readonly reasonsNotReady: () => string[]) {}

  async handle({ method, url = '' }: IncomingMessage, response: ServerResponse): Promise<void> {
    const [path = ''] = url.split('?');
    response.setHeader('content-type', 'text/plain; version=0.0.4; charset=utf-8');
    if (!['/metrics', '/ready', '/live'].includes(path))
      return void response.writeHead(404).end('There are /metrics, /ready and /live.\n');
    if (method !== 'GET' && method !== 'HEAD') return void response.writeHead(405, { allow: 'GET, HEAD' }).end();
    if (path === '/metrics') return this.#scrape(response);
    const reasons = path === '/ready' ? this.reasonsNotReady() : [];
    response.writeHead(reasons.length === 0 ? 200 : 503).end(`${reasons.join('\n') || 'OK'}\n`);
  }

  async #scrape(response: ServerResponse): Promise<void> {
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
    let slice = '';
    const collection = await registry.collectInSlices('unmirrored');
    for (const text of prometheusText(collection)) {
      slice += text;
      if (slice.length < SLICE_LENGTH) continue;
      yield slice;
      slice = '';
      await setImmediate();
    }
    const { resourceMetrics, errors } = await this.reader.collect();
    for (const error of errors) fault('export', "one of the application's instruments could not be collected", error);
    const applicationText = new PrometheusSerializer()
      .serialize(resourceMetrics)
      .replace(/# no registered metrics$/, '');
    yield slice + withoutClashes(applicationText, new Set([...collection.families.keys()].flatMap(namesTaken)));
  }
}

/** Removes each metric whose name is taken, because a name that is declared twice makes the whole scrape invalid. */
function withoutClashes(text: string, taken: Set<string>): string {
  const isFree = (family: string): boolean => {
    const [, name] = /^# HELP (\S+)/.exec(family) ?? [];
    if (name === undefined || !taken.has(name)) return (taken.add(name ?? ''), true);
    fault('export', `the OpenTelemetry instrument ${name} is left out of scrapes, as another metric has its name`);
    return false;
  };
  return text
    .split(/^(?=# HELP )/m)
    .filter(isFree)
    .join('');
}
