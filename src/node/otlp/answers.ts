/** Reads what a collector answers. */
import type { IncomingMessage } from 'node:http';
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import { spanText } from '../../telemetry/tracing/message-text.js';

const MAX_RESPONSE_BYTES = 1024 * 1024;
const MAX_REASON_LENGTH = 500;
/** The status of a refusal is known at once, so its body is waited for no longer than this many milliseconds. */
const REASON_TIMEOUT = 250;
/** In protobuf, the tags of a `Status`'s first two fields. */
const STATUS_TAGS = { code: 0x08, message: 0x12 };

export class CollectorStatusError extends Error {
  constructor(
    readonly status: number,
    readonly retryAfter: string | undefined,
    reason: string,
  ) {
    super(`The collector answered with HTTP ${status}.${reason === '' ? '' : ` ${reason}`}`);
  }
}

/** As much of the body as has come when it ends, fails or passes the limit. */
export async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > MAX_RESPONSE_BYTES) break;
      chunks.push(chunk);
    }
  } catch {
    // The status has come, and that decides what happens to the batch.
  }
  return Buffer.concat(chunks);
}

function protobufMessage(body: Buffer): string {
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < body.length; scale *= 128) {
      value += (body[at]! & 127) * scale;
      if (body[at++]! < 128) break;
    }
    return value;
  };
  if (body[at] === STATUS_TAGS.code) {
    at++;
    varint();
  }
  if (body[at++] !== STATUS_TAGS.message) return '';
  const length = varint();
  return body.toString('utf8', at, at + length);
}

function jsonMessage(text: string): string {
  try {
    const { message } = JSON.parse(text) as { message?: unknown };
    return typeof message === 'string' ? message : text;
  } catch {
    return text;
  }
}

/** A collector's text, on one line and of bounded length. */
export function printable(text: string): string {
  return spanText(text.replace(/[\s\p{Cc}]+/gu, ' ').trim(), MAX_REASON_LENGTH);
}

/** OTLP puts the reason in a `Status` message. A proxy in front of the collector answers with text of its own. */
export async function refusalIn(response: IncomingMessage): Promise<CollectorStatusError> {
  const { statusCode = 0, headers } = response;
  const timer = setTimeout(() => response.destroy(), REASON_TIMEOUT).unref();
  const body = await bodyOf(response);
  clearTimeout(timer);
  const reason =
    statusCode < 400 && headers.location !== undefined
      ? `It points to ${headers.location}. Only 307 and 308 are followed, and not from HTTPS to HTTP.`
      : headers['content-type']?.includes('protobuf') === true
        ? protobufMessage(body)
        : jsonMessage(body.toString());
  return new CollectorStatusError(statusCode, headers['retry-after'], printable(reason));
}
