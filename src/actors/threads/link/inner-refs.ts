/**
 * Hot path. Refs inside a message. Structured clone turns a ref into a plain object, and within one batch makes only one
 * copy of each object. So the sender lists the refs beside the message, and the receiver replaces the listed copies.
 */
import { types } from 'node:util';
import { ForeignRef, LocalRef, TempRef, type ActorRef } from '../../runtime/extension.js';

/** A worker has a larger stack than the main thread, and so could write a message that the main thread cannot read. */
const MAX_DEPTH = 500;

function isRef(value: object): boolean {
  return value instanceof LocalRef || value instanceof ForeignRef || value instanceof TempRef;
}

function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value)) return value as unknown[];
  if (Object.getPrototypeOf(value) === Object.prototype) return Object.values(value) as unknown[];
  if (types.isMap(value)) return [...value].flat();
  if (types.isSet(value)) return value;
  if (types.isNativeError(value)) return [value.cause];
  return ArrayBuffer.isView(value) ? [] : (Object.values(value) as unknown[]);
}

/** Calls `visit` once for each object in the message. Its parts are left out if that returns false. */
function walk(message: object, visit: (value: object) => boolean): void {
  let seen: Set<object> | undefined;
  const enter = (value: object, depth: number): void => {
    if (depth > MAX_DEPTH) throw new RangeError(`The message is nested deeper than ${MAX_DEPTH}.`);
    if (!visit(value)) return;
    for (const part of partsOf(value)) {
      if (typeof part !== 'object' || part === null || (seen ??= new Set([message])).has(part)) continue;
      seen.add(part);
      enter(part, depth + 1);
    }
  };
  enter(message, 1);
}

/** Undefined if there is none. Throws if the message is too deep, or one of its getters throws. */
export function refsIn(message: unknown): ActorRef[] | undefined {
  if (typeof message !== 'object' || message === null) return undefined;
  let found: ActorRef[] | undefined;
  walk(message, (value) => !isRef(value) || ((found ??= []).push(value as ActorRef), false));
  return found;
}

/** Changes the message, and returns it. `refs` has each ref by its copy. */
export function withRefs(message: object, refs: ReadonlyMap<unknown, ActorRef>): unknown {
  const restored = (part: unknown): unknown => refs.get(part) ?? part;
  if (refs.has(message)) return restored(message);
  walk(message, (value) => {
    if (isRef(value) || ArrayBuffer.isView(value)) return false;
    if (types.isMap(value) || types.isSet(value)) {
      // All entries are put in again, so that they keep their order.
      const entries = [...value.entries()];
      value.clear();
      for (const [key, part] of entries) {
        if (types.isMap(value)) value.set(restored(key), restored(part));
        else value.add(restored(part));
      }
    } else {
      for (const key of types.isNativeError(value) ? ['cause'] : Object.keys(value))
        if (refs.has(Reflect.get(value, key))) Reflect.set(value, key, restored(Reflect.get(value, key)));
    }
    return true;
  });
  return message;
}
