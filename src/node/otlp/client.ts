/**
 * A client for OTLP over HTTP, which uses only the encoding of OpenTelemetry's packages. Their exporters do not fit: an
 * export cannot be cancelled, so its retry timers outlive a shutdown; the timeout counts only the time in which the
 * socket is silent; and the caller is not told when a collector rejects part of a batch.
 */
import { once } from 'node:events';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { ISerializer } from '@opentelemetry/otlp-transformer';
import type { OtlpTarget } from './target.js';

/** The HTTP statuses that the OTLP specification says to retry. A failed connection is retried too. */
const RETRIED_STATUSES = [429, 502, 503, 504];
const RETRIED_CODES = /^E(CONN|PIPE|TIMEDOUT|AI_AGAIN|NOTFOUND|NETUNREACH|HOSTUNREACH)/;
const FIRST_BACKOFF = 500;
const MAX_BACKOFF = 5000;
const MAX_RETRY_AFTER = 300_000;
const MAX_RESPONSE_BYTES = 1024 * 1024;

class CollectorStatusError extends Error {
  constructor(
    readonly status: number,
    readonly retryAfter: string | undefined,
  ) {
    super(`The collector answered with HTTP ${status}.`);
  }
}

/** Sends batches to one collector. The client's sockets and timers do not keep the process alive. */
export class OtlpClient<Batch, ExportResponse> {
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #sending = new Set<AbortController>();
  /** Why the export in progress is being retried. */
  retryCause: unknown;
  /** No export begins before this time, because a collector's `Retry-After` applies to later exports too. */
  #notBefore = 0;

  constructor(
    private readonly target: OtlpTarget,
    private readonly serializer: ISerializer<Batch, ExportResponse>,
  ) {
    this.#transport = target.url.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true, ...target.tls });
  }

  /** Retries until the timeout. Resolves with the collector's answer, if that can be read. */
  async send(batch: Batch): Promise<ExportResponse | undefined> {
    const { timeout, gzipped } = this.target;
    const controller = new AbortController();
    const { signal } = controller;
    let deadline: NodeJS.Timeout | undefined;
    this.#sending.add(controller);
    try {
      if (this.#notBefore > Date.now())
        await sleep(Math.min(this.#notBefore - Date.now(), MAX_RETRY_AFTER), undefined, { signal, ref: false });
      deadline = setTimeout(() => controller.abort(), timeout).unref();
      const encoded = this.serializer.serializeRequest(batch)!;
      const body = gzipped ? await promisify(gzip)(encoded) : encoded;
      for (let backoff = FIRST_BACKOFF; ; backoff = Math.min(backoff * 2, MAX_BACKOFF)) {
        try {
          return await this.#post(body, signal);
        } catch (error) {
          if (signal.aborted || !isRetried(error)) throw error;
          this.retryCause = error;
          this.#notBefore = Date.now() + Math.min(retryAfterMs(error), MAX_RETRY_AFTER);
          await sleep(
            Math.min(timeout, Math.max(retryAfterMs(error), backoff * (0.75 + Math.random() / 2))),
            undefined,
            {
              signal,
              ref: false,
            },
          );
        }
      }
    } catch (error) {
      throw signal.aborted
        ? (this.retryCause ?? new Error(`The collector gave no whole answer within ${timeout} ms.`))
        : error;
    } finally {
      clearTimeout(deadline);
      this.#sending.delete(controller);
      this.retryCause = undefined;
    }
  }

  close(): void {
    for (const controller of this.#sending) controller.abort();
    this.#agent.destroy();
  }

  async #post(body: Uint8Array, signal: AbortSignal): Promise<ExportResponse | undefined> {
    const { url, headers } = this.target;
    const request = this.#transport.request(url, { method: 'POST', headers, agent: this.#agent, signal });
    // Errors are handled elsewhere: by `once` until the response begins, and through the response after that.
    request
      .on('socket', (socket) => socket.unref())
      .on('error', () => {})
      .end(body);
    const [response] = (await once(request, 'response')) as [IncomingMessage];
    const { statusCode = 0 } = response;
    if (statusCode >= 300) {
      response.destroy();
      throw new CollectorStatusError(statusCode, response.headers['retry-after']);
    }
    try {
      const chunks: Buffer[] = [];
      let size = 0;
      for await (const chunk of response as AsyncIterable<Buffer>) {
        if ((size += chunk.length) > MAX_RESPONSE_BYTES) return undefined;
        chunks.push(chunk);
      }
      return this.serializer.deserializeResponse(Buffer.concat(chunks));
    } catch {
      // The body is unreadable, but the status said that the batch was accepted. A retry would duplicate the batch.
      return undefined;
    }
  }
}

function isRetried(error: unknown): boolean {
  return error instanceof CollectorStatusError
    ? RETRIED_STATUSES.includes(error.status)
    : RETRIED_CODES.test((error as NodeJS.ErrnoException).code ?? '');
}

/** `Retry-After` holds seconds or a date. */
function retryAfterMs(error: unknown): number {
  const asked = error instanceof CollectorStatusError ? (error.retryAfter ?? '') : '';
  return (/^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now()) || 0;
}
