/**
 * Wraps a method of one object for as long as a pipeline runs. Several pipelines may share a stream, so a method is
 * patched once, and each pipeline adds and removes its own wrapper.
 */
import type { PipelineRun } from '../pipeline-run.js';

export type Method = (...parameters: never[]) => unknown;
type Call = (...parameters: unknown[]) => unknown;
type Wrapper = (inner: Call) => Call;

interface Patch {
  readonly original: Call;
  readonly ownDescriptor: PropertyDescriptor | undefined;
  readonly installed: Call;
  wrappers: Wrapper[];
  outermost: Call;
}

const patches = new WeakMap<object, Map<PropertyKey, Patch>>();

/** `wrap` is given the method, already bound, and returns what is to be called in its place. */
export function intercept<Signature extends Method>(
  run: PipelineRun,
  target: object,
  key: PropertyKey,
  wrap: (inner: Signature) => Signature,
): void {
  const method: unknown = Reflect.get(target, key);
  if (typeof method !== 'function' || !Object.isExtensible(target) || run.ended) return;
  const byKey = patches.get(target) ?? new Map<PropertyKey, Patch>();
  const patch = byKey.get(key) ?? install(target, key, method as Call);
  const wrapper = wrap as unknown as Wrapper;
  const setWrappers = (wrappers: Wrapper[]): void => {
    patch.wrappers = wrappers;
    patch.outermost = wrappers.reduce((inner, outer) => outer(inner), patch.original);
  };
  patches.set(target, byKey.set(key, patch));
  setWrappers([...patch.wrappers, wrapper]);

  run.atEnd(() => {
    setWrappers(patch.wrappers.filter((other) => other !== wrapper));
    if (patch.wrappers.length > 0) return;
    byKey.delete(key);
    // If other code has replaced the method since, its replacement stays. Our patch then just calls the original.
    if (Reflect.get(target, key) !== patch.installed) return;
    if (patch.ownDescriptor === undefined) Reflect.deleteProperty(target, key);
    else Reflect.defineProperty(target, key, patch.ownDescriptor);
  });
}

function install(target: object, key: PropertyKey, method: Call): Patch {
  const original = method.bind(target);
  const ownDescriptor = Object.getOwnPropertyDescriptor(target, key);
  const patch: Patch = {
    original,
    ownDescriptor,
    installed: (...parameters) => patch.outermost(...parameters),
    wrappers: [],
    outermost: original,
  };
  Reflect.defineProperty(target, key, {
    value: patch.installed,
    writable: true,
    configurable: true,
    enumerable: ownDescriptor?.enumerable ?? false,
  });
  return patch;
}
