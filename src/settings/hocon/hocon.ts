/** HOCON, with includes of local files. */
import type { Warn } from '../error.js';
import type { Document, Tree } from '../sources/tree.js';
import { definitionsIn } from './includes.js';
import { Resolver, type Surroundings } from './resolver.js';

/** Only the keys that are read have their substitutions resolved. */
export function openHocon(text: string, source: string, surroundings: Surroundings, warn: Warn): Document {
  const resolver = new Resolver(definitionsIn(text, source, surroundings, warn), surroundings, source);
  return { keys: resolver.keys, read: (keys) => resolver.resolve(keys) };
}

export function parseHocon(text: string, source: string, env: NodeJS.ProcessEnv = process.env): Tree {
  const surroundings: Surroundings = {
    variable: (name) => (Object.hasOwn(env, name) ? env[name] : undefined),
    takesUnnamedProperties: () => true,
    defaultList: () => undefined,
  };
  const document = openHocon(text, source, surroundings, () => {});
  return document.read(document.keys);
}
