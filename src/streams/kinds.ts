/** Tells the kinds of stage apart, as Node's `pipeline` does. */
import type { Readable, Writable } from 'node:stream';

function has(value: unknown, key: PropertyKey): unknown {
  return (value as Record<PropertyKey, unknown> | null | undefined)?.[key];
}

export function isNodeStream(stage: unknown): stage is Readable | Writable {
  const hasMethods =
    typeof has(stage, 'on') === 'function' && ['write', 'pipe'].some((key) => typeof has(stage, key) === 'function');
  return hasMethods || has(stage, '_readableState') !== undefined || has(stage, '_writableState') !== undefined;
}

export function isIterable(stage: unknown): stage is Iterable<unknown> | AsyncIterable<unknown> {
  return [Symbol.asyncIterator, Symbol.iterator].some((key) => typeof has(stage, key) === 'function');
}

export function isWebPair(stage: unknown): stage is TransformStream {
  return has(stage, 'readable') instanceof ReadableStream && has(stage, 'writable') instanceof WritableStream;
}

export function isStream(stage: unknown): boolean {
  return isNodeStream(stage) || isWebPair(stage) || stage instanceof ReadableStream || stage instanceof WritableStream;
}
