/**
 * A client for OTLP over HTTP, which uses only the encoding of OpenTelemetry's packages. Their exporters do not fit: an
 * export cannot be cancelled, so its retry timers outlive a shutdown; the timeout counts only the time in which the
 * socket is silent; and the caller is not told when a collector rejects part of a batch.
 */
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { ISerializer } from '@opentelemetry/otlp-transformer';
import { wallTime } from '../../probe/real-time.js';
import { clearTimeout, nextTurn, setTimeout, sleep } from '../../probe/real-timers.js';
import { bodyOf, CollectorStatusError, refusalIn } from './answers.js';
import { Connection, hasUnusedProxy } from './connection.js';
import type { OtlpTarget } from './target.js';

/** The HTTP statuses that the OTLP specification says to retry. A failed connection is retried too. */
const RETRIED_STATUSES = [429, 502, 503, 504];
const RETRIED_CODES = /^E(CONN|PIPE|TIMEDOUT|AI_AGAIN|NOTFOUND|NETUNREACH|HOSTUNREACH)/;
const TOO_LARGE = 413;
/** These statuses are about one request's contents, so the other parts of its batch may still pass. */
const CONTENT_STATUSES = [400, TOO_LARGE];
const FIRST_BACKOFF = 500;
const MAX_BACKOFF = 5000;
const MAX_RETRY_AFTER = 300_000;
/**
 * A request's size before compression. `most` is below 1 MiB, the default limit of nginx and of several vendors. Each 413
 * halves it, down to `least`.
 */
const REQUEST_BYTES = { most: 1_000_000, least: 16_000 };
/** A batch is given up after this many answers of 413, so that a collector which refuses everything is not flooded. */
const MAX_REFUSALS = 32;

/** What has become of one part of a batch. `answer` is undefined if it could not be read. */
export type Delivery<Item, Answer> =
  | { readonly items: Item[]; readonly accepted: true; readonly answer: Answer | undefined }
  | { readonly items: Item[]; readonly accepted: false; readonly error: unknown };

function inParts<Item>(items: Item[], count: number): Item[][] {
  const length = Math.ceil(items.length / count);
  return Array.from({ length: Math.ceil(items.length / length) }, (_, n) => items.slice(n * length, (n + 1) * length));
}

function statusOf(error: unknown): number {
  return error instanceof CollectorStatusError ? error.status : 0;
}

/** Sends batches of spans or points to one collector. The client's sockets and timers do not keep the process alive. */
export class OtlpClient<Item, Answer> {
  readonly #connection: Connection;
  readonly #sending = new Set<AbortController>();
  /** Why the export in progress is being retried. */
  retryCause: unknown;
  /** No export begins before this time, because a collector's `Retry-After` applies to later exports too. */
  #notBefore = 0;
  #maxBytes = REQUEST_BYTES.most;
  #closed = false;

  constructor(
    private readonly target: OtlpTarget,
    private readonly serializer: ISerializer<Item[], Answer>,
  ) {
    this.#connection = new Connection(target);
  }

  /** Sends the batches in as many requests as their size needs. Each item is in exactly one delivery. Never throws. */
  async *send(...batches: Item[][]): AsyncGenerator<Delivery<Item, Answer>> {
    let refusals = 0;
    for (let items; (items = batches.shift()) !== undefined;) {
      let bytes = 0;
      try {
        const encoded = this.serializer.serializeRequest(items)!;
        bytes = encoded.length;
        if (bytes <= this.#maxBytes || items.length === 1) {
          yield { items, accepted: true, answer: await this.#sendWithRetries(encoded) };
          continue;
        }
        // The margin spares a second split where the items differ a little in size.
        batches.unshift(...inParts(items, Math.ceil((1.1 * bytes) / this.#maxBytes)));
        await nextTurn();
      } catch (error) {
        if (statusOf(error) === TOO_LARGE && ++refusals < MAX_REFUSALS && items.length > 1) {
          this.#maxBytes = Math.max(REQUEST_BYTES.least, Math.min(this.#maxBytes, bytes / 2));
          batches.unshift(...inParts(items, 2));
          continue;
        }
        const othersMayPass = CONTENT_STATUSES.includes(statusOf(error)) && refusals < MAX_REFUSALS;
        yield { items: othersMayPass ? items : [items, ...batches.splice(0)].flat(), accepted: false, error };
      }
    }
  }

  close(): void {
    this.#closed = true;
    for (const controller of this.#sending) controller.abort();
    this.#connection.close();
  }

  /** Retries until the timeout. */
  async #sendWithRetries(encoded: Uint8Array): Promise<Answer | undefined> {
    if (this.#closed) throw new Error('Telemetry has been shut down.');
    const { timeout, gzipped } = this.target;
    const controller = new AbortController();
    const { signal } = controller;
    const pause = (ms: number): Promise<void> => sleep(ms, { signal, ref: false });
    let deadline: NodeJS.Timeout | undefined;
    this.#sending.add(controller);
    try {
      if (this.#notBefore > wallTime()) await pause(Math.min(this.#notBefore - wallTime(), MAX_RETRY_AFTER));
      deadline = setTimeout(() => controller.abort(), timeout).unref();
      const body = gzipped ? await promisify(gzip)(encoded) : encoded;
      for (let backoff = FIRST_BACKOFF; ; backoff = Math.min(backoff * 2, MAX_BACKOFF)) {
        try {
          return await this.#post(body, signal);
        } catch (error) {
          if (signal.aborted || !isRetried(error)) throw error;
          this.retryCause = error;
          this.#notBefore = wallTime() + Math.min(retryAfterMs(error), MAX_RETRY_AFTER);
          await pause(Math.min(timeout, Math.max(retryAfterMs(error), backoff * (0.75 + Math.random() / 2))));
        }
      }
    } catch (error) {
      const timedOut = signal.aborted && !(error instanceof CollectorStatusError);
      throw this.#withProxyHint(
        timedOut ? (this.retryCause ?? new Error(`The collector gave no whole answer within ${timeout} ms.`)) : error,
      );
    } finally {
      clearTimeout(deadline);
      this.#sending.delete(controller);
      this.retryCause = undefined;
    }
  }

  async #post(body: Uint8Array, signal: AbortSignal): Promise<Answer | undefined> {
    const response = await this.#connection.post(body, signal);
    if (response.statusCode! >= 300) throw await refusalIn(response);
    try {
      return this.serializer.deserializeResponse(await bodyOf(response));
    } catch {
      // The body is unreadable, but the status said that the batch was accepted. A retry would duplicate the batch.
      return undefined;
    }
  }

  #withProxyHint(error: unknown): unknown {
    if (error instanceof CollectorStatusError || !hasUnusedProxy(this.target.url)) return error;
    const { message, code } = error as NodeJS.ErrnoException;
    return new Error(`${message || code} (the environment's proxy is used only under NODE_USE_ENV_PROXY=1)`);
  }
}

function isRetried(error: unknown): boolean {
  if (error instanceof CollectorStatusError) return RETRIED_STATUSES.includes(error.status);
  const { code = '', statusCode } = error as { code?: string; statusCode?: number };
  if (code === 'ERR_PROXY_TUNNEL') return statusCode === undefined || RETRIED_STATUSES.includes(statusCode);
  return RETRIED_CODES.test(code);
}

/** `Retry-After` holds seconds or a date. */
function retryAfterMs(error: unknown): number {
  const asked = error instanceof CollectorStatusError ? (error.retryAfter ?? '') : '';
  return (/^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - wallTime()) || 0;
}
