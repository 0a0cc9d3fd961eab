import { warnOnce } from './faults.js';

const MAX_DEPTH = 20;

/**
 * A copy of settings for a worker thread. A function or an instance of a class cannot go there, and is left out. If `key`
 * names the settings, a warning says so.
 */
export function cloneableSettings(value: unknown, key?: string, depth = 0): unknown {
  if (value === null || !['object', 'function', 'symbol'].includes(typeof value)) return value;
  const inner = (part: unknown, name: string): unknown => cloneableSettings(part, key && key + name, depth + 1);
  if (typeof value === 'object' && depth < MAX_DEPTH) {
    if (Array.isArray(value)) return value.map((item) => inner(item, '')).filter((item) => item !== undefined);
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === null || Object.getPrototypeOf(prototype) === null)
      return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, inner(part, `.${name}`)]));
  }
  if (key !== undefined)
    warnOnce(`${key} is given as code, which cannot go to a worker thread. Actors there do without it`);
  return undefined;
}
