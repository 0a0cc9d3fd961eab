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
  origins.set(tree, (origins.get(tree) ?? new Map<string, Origin>()).set(key, origin));
}

export function originIn(tree: Tree, key: string): Origin | undefined {
  return origins.get(tree)?.get(key);
}

export function isTree(value: unknown): value is Tree {
  return Object.prototype.toString.call(value) === '[object Object]';
}
