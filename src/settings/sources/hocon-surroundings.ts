/** What a HOCON file takes from outside: variables, the defaults of lists, and files that it does not name in full. */
import type { Surroundings } from '../hocon/resolver.js';
import { nodeAt } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { isBlockKey } from './block.js';
import { variableText } from './text.js';

/**
 * Each is a way to read a file that is tried only where the usual way finds a mistake:
 *
 * - `empty-is-unset`: charts set a variable to nothing where they have no value, but an empty suffix may be meant.
 * - `quotes-stay`: those around a variable's value mostly come from an env file, but may be part of a secret.
 * - `no-properties`: `include "app"` also means `app.properties`, which may have been written for something else.
 */
export const FALLBACKS = ['empty-is-unset', 'quotes-stay', 'no-properties'] as const;
export type Fallback = (typeof FALLBACKS)[number];

export class HoconSurroundings implements Surroundings {
  /** The fallbacks that would have made a difference. */
  readonly relevant = new Set<Fallback>();

  constructor(
    private readonly env: NodeJS.ProcessEnv,
    readonly fallbacks: readonly Fallback[],
  ) {}

  variable(name: string, optional: boolean): string | undefined {
    const written = Object.hasOwn(this.env, name) ? this.env[name] : undefined;
    if (written === undefined) return undefined;
    const text = variableText(written);
    if (text === undefined && optional && this.#uses('empty-is-unset')) return undefined;
    const bare = text ?? (written.trim() === '' ? written : '');
    return bare === written || this.#uses('quotes-stay') ? written : bare;
  }

  defaultList(path: readonly string[]): readonly unknown[] | undefined {
    const node = nodeAt(root, isBlockKey(path[0]!) ? path.slice(1) : path);
    if (node?.type !== 'setting' || !Array.isArray(node.fallback)) return undefined;
    return node.kind.impliedItems ?? (node.fallback as unknown[]);
  }

  takesUnnamedProperties(): boolean {
    return !this.#uses('no-properties');
  }

  #uses(fallback: Fallback): boolean {
    this.relevant.add(fallback);
    return this.fallbacks.includes(fallback);
  }
}
