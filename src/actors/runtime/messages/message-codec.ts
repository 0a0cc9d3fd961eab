/**
 * Hot path. Writes a message as JSON, for another node or a store. A value that JSON cannot express is written as
 * `{ "$": kind, "v": value }`. docs/cluster.md describes the format, which every later release must be able to read.
 */
import { types } from 'node:util';
import { AskError } from './ask.js';
import { isPlainObject } from './plain-object.js';

const MAX_DEPTH = 100;
/**
 * An object is written out again for each reference to it, so without a limit a small message could encode to a vast
 * text.
 */
const MAX_VALUES = 1_000_000;
const ERRORS: Record<string, ErrorConstructor> = { TypeError, RangeError, SyntaxError, ReferenceError };
const VIEWS: Record<string, new (buffer: ArrayBuffer) => unknown> = {
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
};

/** Turns refs into text and back. */
export interface Addresses<Ref = unknown> {
  /** Undefined for anything but a ref. */
  addressOf(value: unknown): string | undefined;
  refAt(address: string): Ref;
}

/** How many more values the message that is being encoded may have. */
let budget = 0;

function spend(depth: number): void {
  if (depth > MAX_DEPTH) throw new RangeError(`The message is circular, or nested deeper than ${MAX_DEPTH}.`);
  if (--budget < 0) throw new RangeError(`The message has more than ${MAX_VALUES} values.`);
}

function isJson(value: unknown, depth: number): boolean {
  spend(depth);
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean';
  if (value === null) return true;
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    for (const item of value as unknown[]) if (!isJson(item, depth + 1)) return false;
    return true;
  }
  if (prototype !== Object.prototype) return false;
  for (const key in value) if (key === '$' || !isJson((value as Record<string, unknown>)[key], depth + 1)) return false;
  return true;
}

function tag($: string, v?: unknown): object {
  return { $, v };
}

function packed(value: unknown, addresses: Addresses | undefined, depth: number): unknown {
  spend(depth);
  const inner = (item: unknown): unknown => packed(item, addresses, depth + 1);
  const pairs = (entries: Iterable<[unknown, unknown]>): unknown[] => Array.from(entries, (pair) => pair.map(inner));
  if (value === undefined) return tag('undefined');
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'bigint') return tag('BigInt', String(value));
  if (typeof value === 'number') {
    return Object.is(value, -0) ? tag('Number', '-0') : Number.isFinite(value) ? value : tag('Number', String(value));
  }
  if (typeof value !== 'object')
    throw new TypeError(`A ${typeof value} cannot be part of a message that leaves the process.`);
  const prototype = Object.getPrototypeOf(value) as object | null;
  const className = prototype?.constructor?.name ?? 'Object';
  if (Array.isArray(value) && className === 'Array') return Array.from(value, inner);
  if (isPlainObject(value)) {
    const entries = Object.entries(value);
    return Object.hasOwn(value, '$')
      ? tag('Object', pairs(entries))
      : Object.fromEntries(entries.map(([key, item]) => [key, inner(item)]));
  }
  const address = addresses?.addressOf(value);
  if (address !== undefined) return tag('Ref', address);
  if (types.isDate(value) && className === 'Date') return tag('Date', inner(value.getTime()));
  if (types.isMap(value) && className === 'Map') return tag('Map', pairs(value));
  if (types.isSet(value) && className === 'Set') return tag('Set', Array.from(value, inner));
  if (types.isArrayBuffer(value)) return tag('ArrayBuffer', Buffer.from(value).toString('base64'));
  if (ArrayBuffer.isView(value) && (className === 'Buffer' || Object.hasOwn(VIEWS, className)))
    return tag(className, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64'));
  if (value instanceof Error) {
    const { name, message, stack, cause } = value;
    return tag(
      'Error',
      inner({
        ...value,
        name,
        message,
        stack,
        ...(cause !== undefined && { cause }),
        ...(value instanceof AggregateError && { errors: value.errors as unknown }),
      }),
    );
  }
  throw new TypeError(`An instance of ${className} would not arrive as one. Send a plain object.`);
}

/** Throws an error that names what cannot be written. */
export function encodeMessage(message: unknown, addresses?: Addresses): string {
  budget = MAX_VALUES;
  if (isJson(message, 0)) return JSON.stringify(message);
  budget = MAX_VALUES;
  return JSON.stringify(packed(message, addresses, 0));
}

function errorFrom(fields: Record<string, unknown>): Error {
  const { name } = fields as { name: string };
  const error =
    name === 'AskError' ? new AskError('timeout', '') : new (Object.hasOwn(ERRORS, name) ? ERRORS[name]! : Error)();
  for (const [key, value] of Object.entries(fields)) {
    const enumerable = !['name', 'message', 'stack', 'cause'].includes(key);
    Object.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
  }
  return error;
}

function unpacked(value: unknown, addresses: Addresses | undefined, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value;
  // One level of the message takes up to three levels of JSON: a map is a tag, a list of pairs, and a pair.
  if (depth > MAX_DEPTH * 3 + 3) throw new RangeError(`The message is nested deeper than ${MAX_DEPTH}.`);
  const inner = (item: unknown): unknown => unpacked(item, addresses, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  if (!Object.hasOwn(value, '$'))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item)]));
  const { $: kind, v } = value as { $: string; v: unknown };
  const bytes = (): ArrayBuffer => {
    if (typeof v !== 'string') throw new TypeError(`The bytes of a ${kind} are not text.`);
    return new Uint8Array(Buffer.from(v, 'base64')).buffer;
  };
  switch (kind) {
    case 'undefined':
      return undefined;
    case 'Number':
      return Number(v);
    case 'BigInt':
      return BigInt(v as string);
    case 'Date':
      return new Date(inner(v) as number);
    case 'Object':
      return Object.fromEntries(inner(v) as [string, unknown][]);
    case 'Map':
      return new Map(inner(v) as [unknown, unknown][]);
    case 'Set':
      return new Set(inner(v) as unknown[]);
    case 'Error':
      return errorFrom(inner(v) as Record<string, unknown>);
    case 'ArrayBuffer':
      return bytes();
    case 'Buffer':
      return Buffer.from(bytes());
  }
  if (kind === 'Ref' && addresses !== undefined) return addresses.refAt(v as string);
  if (Object.hasOwn(VIEWS, kind)) return new VIEWS[kind]!(bytes());
  throw new TypeError(`The message holds a value of an unknown kind, ${JSON.stringify(kind)?.slice(0, 60)}.`);
}

export function decodeMessage(text: string, addresses?: Addresses): unknown {
  const parsed: unknown = JSON.parse(text);
  // Most messages have no tag. The search for one character rules that out many times faster than the search for three.
  return text.includes('$') && text.includes('"$"') ? unpacked(parsed, addresses, 0) : parsed;
}
