/** What is known about a span that has not been built. It holds only texts and numbers, and counts their size. */
import {
  SpanKind,
  SpanStatusCode,
  type Attributes,
  type AttributeValue,
  type Link,
  type SpanStatus,
  type Tracer,
} from '@opentelemetry/api';
import { MAX_STACK_LENGTH } from '../error-text.js';
import { copied, spanText } from '../message-text.js';
import type { Row } from './ring.js';

/** The SDK's default for the attributes, events and links of one span. */
const MAX_ITEMS = 128;
const MAX_ARRAY_LENGTH = 1000;
/** A span of this size takes no further values, so that one span cannot take the room of all others. */
const MAX_BYTES = 500_000;
/** `BYTES.pair` covers a key of this length. */
const USUAL_KEY_LENGTH = 40;
/** Estimates of V8's sizes. A character counts as two bytes, as it takes in any text that is not all Latin-1. */
const BYTES = { span: 480, pair: 32, text: 56, event: 400 };

/** Keys and values in turn. V8 fills such an array much faster than an object whose keys it cannot foresee. */
type Pairs = (string | AttributeValue)[];

export interface RecordedEvent {
  readonly name: string;
  readonly time: number;
  readonly pairs: Pairs;
}

export function attributesIn(pairs: Pairs): Attributes {
  const attributes: Attributes = {};
  for (let index = 0; index < pairs.length; index += 2) attributes[pairs[index] as string] = pairs[index + 1];
  return attributes;
}

/** Times are readings of `performance.now()`. */
export class SpanData implements Row {
  bytes = BYTES.span;
  name: string;
  status: SpanStatus | undefined;
  pairs: Pairs = [];
  events: RecordedEvent[] | undefined;
  links: Link[] | undefined;
  readonly waited = 0;
  readonly shape = undefined;
  readonly senderPath = undefined;

  constructor(
    readonly step: number,
    readonly parent: number,
    readonly began: number,
    name: string,
    readonly kind = SpanKind.INTERNAL,
    /** Undefined for a span of ours. */
    readonly tracer?: Tracer,
  ) {
    this.name = this.#text(name);
  }

  get subject(): this {
    return this;
  }

  rename(name: string): void {
    this.bytes -= sizeOf(this.name);
    this.name = this.#text(name);
  }

  setAttribute(key: string, value: unknown): void {
    this.#set(ownText(String(key)), value);
  }

  /** The keys of an object are never parts of longer texts, so they need no copy. */
  setAttributes(attributes: Attributes | undefined): void {
    for (const key in attributes) this.#set(key, attributes[key]);
  }

  /**
   * A quicker `setAttributes`, for the first attributes of an HTTP span. They are few, and their texts are parts of nothing
   * longer than the request's head. Copying a text is the dearest step in recording a request.
   */
  setHttpAttributes(attributes: Attributes): void {
    for (const key in attributes) {
      const value = attributes[key];
      if (typeof value === 'string' && value.length <= MAX_STACK_LENGTH) {
        this.pairs.push(key, value);
        this.bytes += BYTES.pair + sizeOf(value);
      } else {
        this.#set(key, value);
      }
    }
  }

  /** As in the SDK, `OK` is final. */
  setStatus({ code, message }: SpanStatus): void {
    if (code === SpanStatusCode.UNSET || this.status?.code === SpanStatusCode.OK) return;
    this.bytes -= sizeOf(this.status?.message);
    this.status = typeof message === 'string' ? { code, message: this.#text(message) } : { code };
  }

  addEvent(name: string, attributes: Attributes | undefined, time: number): void {
    const events = (this.events ??= []);
    const oldest = events.length === MAX_ITEMS || this.bytes > MAX_BYTES ? events.shift() : undefined;
    if (oldest !== undefined) this.bytes -= BYTES.event + sizeOf(oldest.name) + bytesOf(oldest.pairs);
    events.push({ name: this.#text(name), time, pairs: this.#pairsOf(attributes) });
    this.bytes += BYTES.event;
  }

  addLink({ context: ids, attributes }: Link): void {
    if (this.links?.length === MAX_ITEMS || typeof ids?.traceId !== 'string') return;
    const { traceFlags, traceState, isRemote } = ids;
    const context = {
      traceId: this.#text(ids.traceId),
      spanId: this.#text(ids.spanId),
      traceFlags,
      traceState,
      isRemote,
    };
    (this.links ??= []).push({ context, attributes: attributesIn(this.#pairsOf(attributes)) });
    this.bytes += BYTES.event;
  }

  #set(key: string, value: unknown): void {
    if (this.pairs.length > 4 * MAX_ITEMS || this.bytes > MAX_BYTES) this.#compact();
    this.#put(this.pairs, key, value);
  }

  #pairsOf(attributes: Attributes | undefined): Pairs {
    const pairs: Pairs = [];
    for (const key in attributes) if (pairs.length < 2 * MAX_ITEMS) this.#put(pairs, key, attributes[key]);
    return pairs;
  }

  /** Leaves out what OpenTelemetry does not take as a value, such as an object of the application's. */
  #put(pairs: Pairs, key: string, value: unknown): void {
    let kept: unknown = value;
    if (typeof value === 'string') kept = ownText(value);
    else if (Array.isArray(value)) kept = ownArray(value);
    else if (typeof value !== 'number' && typeof value !== 'boolean') return;
    if (kept === undefined || this.bytes > MAX_BYTES) return;
    pairs.push(key, kept as AttributeValue);
    this.bytes += sizeOfKey(key) + sizeOf(kept);
  }

  #text(text: string): string {
    const own = ownText(String(text));
    this.bytes += sizeOf(own);
    return own;
  }

  /** A key that is set again and again must not grow the span. */
  #compact(): void {
    const pairs = Object.entries(attributesIn(this.pairs)).slice(0, MAX_ITEMS).flat() as Pairs;
    this.bytes += bytesOf(pairs) - bytesOf(this.pairs);
    this.pairs = pairs;
  }
}

function ownText(text: string): string {
  return text.length > MAX_STACK_LENGTH ? spanText(text, MAX_STACK_LENGTH) : copied(text);
}

function ownArray(items: unknown[]): unknown[] | undefined {
  const kept = items.slice(0, MAX_ARRAY_LENGTH);
  if (kept.some((item) => (typeof item === 'object' && item !== null) || typeof item === 'function')) return undefined;
  return kept.map((item) => (typeof item === 'string' ? ownText(item) : item));
}

function sizeOf(value: unknown): number {
  // V8 keeps one copy of most short texts.
  if (typeof value === 'string') return (value.length > 12 ? BYTES.text : 16) + 2 * value.length;
  return Array.isArray(value) ? value.reduce((sum: number, item) => sum + 16 + sizeOf(item), BYTES.text) : 0;
}

function sizeOfKey(key: string): number {
  return BYTES.pair + (key.length > USUAL_KEY_LENGTH ? sizeOf(key) : 0);
}

function bytesOf(pairs: Pairs): number {
  return pairs.reduce(
    (sum: number, item, index) => sum + (index % 2 === 0 ? sizeOfKey(item as string) : sizeOf(item)),
    0,
  );
}
