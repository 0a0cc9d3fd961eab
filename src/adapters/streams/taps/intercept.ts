/** Watches a method of one object for as long as a pipeline runs. Several pipelines may share a stream. */
import type { Run } from '../run.js';

export type Method = (...parameters: never[]) => unknown;
type Call = (...parameters: unknown[]) => unknown;
type Layer = (inner: Call) => Call;

interface Patch {
  readonly original: Call;
  readonly own: PropertyDescriptor | undefined;
  readonly installed: Call;
  layers: Layer[];
  top: Call;
}

const patches = new WeakMap<object, Map<PropertyKey, Patch>>();

/** `wrap` is given the method, already bound, and returns what is to be called in its place. */
export function intercept<Signature extends Method>(
  run: Run,
  target: object,
  key: PropertyKey,
  wrap: (inner: Signature) => Signature,
): void {
  const method: unknown = Reflect.get(target, key);
  if (typeof method !== 'function' || !Object.isExtensible(target) || run.ended) return;
  const byKey = patches.get(target) ?? new Map<PropertyKey, Patch>();
  const patch = byKey.get(key) ?? install(target, key, method as Call);
  const layer = wrap as unknown as Layer;
  const restack = (layers: Layer[]): void => {
    patch.layers = layers;
    patch.top = layers.reduce((inner, outer) => outer(inner), patch.original);
  };
  patches.set(target, byKey.set(key, patch));
  restack([...patch.layers, layer]);

  run.atEnd(() => {
    restack(patch.layers.filter((other) => other !== layer));
    if (patch.layers.length > 0) return;
    byKey.delete(key);
    // Whoever has replaced it since keeps theirs. Ours only passes calls on from here.
    if (Reflect.get(target, key) !== patch.installed) return;
    if (patch.own === undefined) Reflect.deleteProperty(target, key);
    else Reflect.defineProperty(target, key, patch.own);
  });
}

function install(target: object, key: PropertyKey, method: Call): Patch {
  const original = method.bind(target);
  const own = Object.getOwnPropertyDescriptor(target, key);
  const patch: Patch = {
    original,
    own,
    installed: (...parameters) => patch.top(...parameters),
    layers: [],
    top: original,
  };
  Reflect.defineProperty(target, key, {
    value: patch.installed,
    writable: true,
    configurable: true,
    enumerable: own?.enumerable ?? false,
  });
  return patch;
}
