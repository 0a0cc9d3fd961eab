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

/**
 * True for a Readable of Node's own, or of a copy such as the `readable-stream` package. Only these have the private
 * methods that the taps wrap.
 */
export function isStandardReadable(stage: unknown): stage is Readable {
  return (
    stage instanceof Readable || typeof propertyOf(propertyOf(stage, '_readableState'), 'objectMode') === 'boolean'
  );
}

export function isStandardWritable(stage: unknown): stage is Writable {
  const isCopy = typeof propertyOf(propertyOf(stage, '_writableState'), 'objectMode') === 'boolean';
  return (stage instanceof Writable || isCopy) && typeof propertyOf(stage, '_write') === 'function';
}

/** Finds the prototype of the most basic of the named classes, in whichever copy of Node's streams `stream` extends. */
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

/** False for a stream without `pipe`, such as a readline interface. Node's `pipeline` iterates over such a stream. */
export function canPipe(stage: unknown): stage is Readable {
  return isNodeStream(stage) && typeof propertyOf(stage, 'pipe') === 'function';
}

/** Strings and byte arrays are iterable but are not tapped, because a proxy cannot pass for either of them. */
export function isTextOrBytes(stage: unknown): boolean {
  return typeof stage === 'string' || ArrayBuffer.isView(stage);
}
