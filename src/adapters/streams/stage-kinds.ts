/** Tells the kinds of stage apart, as Node's `pipeline` does. */
import { Readable, Writable } from 'node:stream';

function propertyOf(value: unknown, key: PropertyKey): unknown {
  return (value as Record<PropertyKey, unknown> | null | undefined)?.[key];
}

export function isNodeStream(stage: unknown): stage is Readable | Writable {
  const hasMethods =
    typeof propertyOf(stage, 'on') === 'function' &&
    ['write', 'pipe'].some((key) => typeof propertyOf(stage, key) === 'function');
  return (
    hasMethods || propertyOf(stage, '_readableState') !== undefined || propertyOf(stage, '_writableState') !== undefined
  );
}

export function isIterable(stage: unknown): stage is Iterable<unknown> | AsyncIterable<unknown> {
  return [Symbol.asyncIterator, Symbol.iterator].some((key) => typeof propertyOf(stage, key) === 'function');
}

export function isWebPair(stage: unknown): stage is TransformStream {
  return (
    propertyOf(stage, 'readable') instanceof ReadableStream && propertyOf(stage, 'writable') instanceof WritableStream
  );
}

export function isStream(stage: unknown): boolean {
  return isNodeStream(stage) || isWebPair(stage) || stage instanceof ReadableStream || stage instanceof WritableStream;
}

/** Node's own, or a copy of it such as the `readable-stream` package. Other streams have other private methods. */
export function isStandardReadable(stage: unknown): stage is Readable {
  return (
    stage instanceof Readable || typeof propertyOf(propertyOf(stage, '_readableState'), 'objectMode') === 'boolean'
  );
}

export function isStandardWritable(stage: unknown): stage is Writable {
  const isCopy = typeof propertyOf(propertyOf(stage, '_writableState'), 'objectMode') === 'boolean';
  return (stage instanceof Writable || isCopy) && typeof propertyOf(stage, '_write') === 'function';
}

/** The prototype of that name, in whichever copy of Node's streams `stream` is built on. */
export function baseOf(stream: object, ...names: ('Transform' | 'Duplex' | 'Writable')[]): Writable | undefined {
  let found: Writable | undefined;
  for (let prototype: unknown = stream; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (
      Object.hasOwn(prototype as object, 'constructor') &&
      names.some((name) => name === propertyOf(propertyOf(prototype, 'constructor'), 'name'))
    )
      found = prototype as Writable;
  }
  return found;
}

/** `pipeline` iterates a stream that cannot pipe, such as a readline interface. */
export function canPipe(stage: unknown): stage is Readable {
  return isNodeStream(stage) && typeof propertyOf(stage, 'pipe') === 'function';
}

/** No stand-in can pass for these. */
export function isTextOrBytes(stage: unknown): boolean {
  return typeof stage === 'string' || ArrayBuffer.isView(stage);
}
