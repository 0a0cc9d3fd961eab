/** What a source of settings gives: plain values, and a record of where each key was written. */
import type { Origin } from '../error.js';

export type Tree = Record<string, unknown>;

/** How deeply objects and lists may be nested, in any source. */
export const MAX_NESTING = 100;
export const TOO_DEEP = `Nesting goes deeper than ${MAX_NESTING} levels.`;

const origins = new WeakMap<Tree, Map<string, Origin>>();

/** A tree has no prototype, so that `__proto__` is a key like any other. */
export function newTree(): Tree {
  return Object.create(null) as Tree;
}

export function put(tree: Tree, key: string, value: unknown, origin: Origin): void {
  tree[key] = value;
  if (origins.get(tree)?.set(key, origin) === undefined) origins.set(tree, new Map([[key, origin]]));
}

export function originIn(tree: Tree, key: string): Origin | undefined {
  return origins.get(tree)?.get(key);
}

export function isTree(value: unknown): value is Tree {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** A file's keys at the top level. It may be the application's own file, so only some of them may be wanted. */
export interface Document {
  readonly keys: readonly string[];
  read(keys: readonly string[]): Tree;
}

export function documentOf(tree: Tree): Document {
  return {
    keys: Object.keys(tree),
    read(keys) {
      const part = newTree();
      for (const key of keys) put(part, key, tree[key], originIn(tree, key)!);
      return part;
    },
  };
}
