/** Reads what a message from another process says about its origin. Bad values never stop the message. */
import { fault } from '../../diagnostics/faults.js';
import { show } from '../../diagnostics/show.js';

/** September 2001. An earlier time is in seconds, or comes from `performance.now()`. */
const EARLIEST = 1e12;
/** `Date.now()` has whole milliseconds, so a sender's finer time may seem to lie this far ahead. */
const ROUNDING = 1;

function textOf(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  if (Array.isArray(value)) return value.map(textOf).join(',');
  return typeof value === 'string' ? value : undefined;
}

/** Headers as text under lower-case names. Brokers' clients give objects, maps or pairs, with buffers or lists as values. */
export function plainHeaders(headers: unknown): Record<string, string | undefined> {
  try {
    const source = Object(headers) as object;
    const pairs = Symbol.iterator in source ? [...(source as Iterable<[unknown, unknown]>)] : Object.entries(source);
    return Object.fromEntries(pairs.map(([name, value]) => [String(name).toLowerCase(), textOf(value)]));
  } catch (error) {
    fault('tracing', "a message's headers could not be read, so it begins a flow of its own", error);
    return {};
  }
}

/** Milliseconds since `sentAt`. `NaN` if that is no time, or lies in the future because the sender's clock is ahead. */
export function ageOf(sentAt: unknown): number {
  const time = sentAt instanceof Date ? sentAt.getTime() : sentAt;
  if (typeof time !== 'number' || !(time >= EARLIEST && time < EARLIEST * 100)) {
    const cause = new TypeError(`It is ${show(sentAt)}, and must be a Date or milliseconds as from Date.now().`);
    fault('metrics', "a message's sentAt is no time, so its wait is left out", cause);
    return NaN;
  }
  const age = Date.now() - time;
  return age < -ROUNDING ? NaN : Math.max(0, age);
}
