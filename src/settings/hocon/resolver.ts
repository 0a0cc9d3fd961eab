/**
 * Merges and substitutes. A value is worked out one level at a time, and only when it is needed: so an object can
 * refer to its own fields, and a value that a later one hides is never looked at.
 */
import { refuse, type Origin } from '../error.js';
import { MAX_NESTING, newTree, put, TOO_DEEP, type Tree } from '../sources/tree.js';
import type { Definition, Expression, Scalar, Substitution } from './parser.js';

/** Substitutions can make a small file stand for a huge one. This counts characters, items and fields. */
const MAX_WORK = 5_000_000;
const MAX_CHAIN = 500;

interface Fields {
  readonly type: 'fields';
  readonly fields: Map<string, Field>;
}

/** A value whose top level is known. */
type Shallow = Scalar | Fields | { readonly type: 'items'; readonly items: readonly Shallow[] };

/** Everything that was given to one key, oldest first. A `Field` in the stack came by substitution. */
class Field {
  readonly stack: (Definition | Field)[] = [];
  /** While a definition is worked out, a substitution that leads back here sees only the ones before it. */
  visible = Infinity;
  readonly values = new Map<number, Shallow | undefined>();

  constructor(public origin: Origin) {}
}

/** The definition that is being worked out. */
interface Site {
  readonly field: Field;
  readonly index: number;
  readonly path: readonly string[] | undefined;
}

export class Resolver {
  readonly #root: Fields;
  readonly #open = new Set<Shallow>();
  #work = 0;
  #chain = 0;

  constructor(
    definitions: readonly Definition[],
    private readonly env: NodeJS.ProcessEnv,
    private readonly source: string,
  ) {
    this.#root = fieldsOf(definitions);
  }

  resolve(): Tree {
    return this.#plain(this.#root, { source: this.source }) as Tree;
  }

  #plain(value: Shallow, origin: Origin): unknown {
    this.#spend(10, origin);
    if (value.type === 'scalar') return value.value;
    if (this.#open.has(value)) refuse(origin, 'The substitutions form a cycle: a value holds itself.');
    if (this.#open.size > MAX_NESTING) refuse(origin, TOO_DEEP);
    this.#open.add(value);
    const plain = value.type === 'items' ? value.items.map((item) => this.#plain(item, origin)) : this.#tree(value);
    this.#open.delete(value);
    return plain;
  }

  #tree({ fields }: Fields): Tree {
    const tree = newTree();
    for (const [key, field] of fields) {
      const value = this.#valueOf(field);
      if (value !== undefined) put(tree, key, this.#plain(value, field.origin), field.origin);
    }
    return tree;
  }

  /** What the first `count` definitions amount to: the last wins, but objects merge. */
  #valueOf(field: Field, count = Math.min(field.visible, field.stack.length)): Shallow | undefined {
    if (field.values.has(count)) return field.values.get(count);
    if (++this.#chain > MAX_CHAIN) refuse(field.origin, `Substitutions lead through more than ${MAX_CHAIN} others.`);
    const { visible } = field;
    const objects: Fields[] = [];
    let result: Shallow | undefined;
    for (let index = count - 1; index >= 0 && result === undefined; index--) {
      const entry = field.stack[index]!;
      field.visible = index;
      const value =
        entry instanceof Field
          ? borrowed(this.#valueOf(entry))
          : this.#evaluate(entry.value, { field, index, path: entry.path });
      if (value?.type === 'fields') objects.push(value);
      else result = value;
    }
    if (objects.length > 0) result = this.#merge(objects.reverse(), field.origin);
    field.visible = visible;
    field.values.set(count, result);
    this.#chain--;
    return result;
  }

  #evaluate(expression: Expression, site: Site): Shallow | undefined {
    switch (expression.type) {
      case 'scalar':
        return expression;
      case 'object':
        return fieldsOf(expression.definitions);
      case 'list':
        return { type: 'items', items: expression.items.flatMap((item) => this.#evaluate(item, site) ?? []) };
      case 'substitution':
        return this.#substitute(expression, site);
      case 'concatenation':
        return this.#concatenate(
          expression.parts.flatMap((part) => this.#evaluate(part, site) ?? []),
          expression.origin,
        );
    }
  }

  #substitute({ path, base, optional, origin }: Substitution, site: Site): Shallow | undefined {
    const search = { circular: false };
    const found =
      this.#find([...base, ...path], site, search) ?? (base.length > 0 ? this.#find(path, site, search) : undefined);
    if (found !== undefined) return borrowed(found);
    const name = path.join('.');
    const text = Object.hasOwn(this.env, name) ? this.env[name] : undefined;
    if (text !== undefined) return { type: 'scalar', value: text, text };
    if (optional) return undefined;
    if (search.circular) refuse(origin, `\${${name}} is part of a cycle of substitutions.`);
    refuse(
      origin,
      `\${${name}} is neither a key nor an environment variable. Write \${?${name}} if it may be missing.`,
    );
  }

  #find(path: readonly string[], site: Site, search: { circular: boolean }): Shallow | undefined {
    const own = site.path?.every((key, index) => key === path[index]) === true;
    search.circular ||= own;
    let value = own ? this.#valueOf(site.field, site.index) : this.#root;
    for (const key of own ? path.slice(site.path.length) : path) {
      const field = value?.type === 'fields' ? value.fields.get(key) : undefined;
      if (field === undefined) return undefined;
      search.circular ||= field.visible !== Infinity;
      value = this.#valueOf(field);
    }
    return value;
  }

  #concatenate(parts: Shallow[], origin: Origin): Shallow | undefined {
    if (parts.length <= 1) return parts[0]?.type === 'scalar' ? { ...parts[0], space: false } : parts[0];
    if (parts.every((part) => part.type === 'scalar')) {
      this.#spend(
        parts.reduce((length, part) => length + part.text.length, 0),
        origin,
      );
      const text = parts.map((part) => part.text).join('');
      return { type: 'scalar', value: text, text };
    }
    const solid = parts.filter((part) => part.type !== 'scalar' || part.space !== true);
    if (solid.every((part) => part.type === 'fields')) return this.#merge(solid, origin);
    if (!solid.every((part) => part.type === 'items')) {
      refuse(origin, 'Text, lists and objects cannot be joined into one value. If a key holds ":", quote it.');
    }
    this.#spend(
      solid.reduce((length, part) => length + part.items.length, 0),
      origin,
    );
    return { type: 'items', items: solid.flatMap((part) => part.items) };
  }

  #merge(objects: Fields[], origin: Origin): Fields {
    if (objects.length === 1) return objects[0]!;
    const merged = new Map<string, Field>();
    for (const [key, field] of objects.flatMap((object) => [...object.fields])) {
      this.#spend(10 + field.stack.length, origin);
      for (const entry of field.stack) stackOn(merged, key, entry);
    }
    return { type: 'fields', fields: merged };
  }

  #spend(work: number, origin: Origin): void {
    this.#work += work;
    if (this.#work > MAX_WORK) refuse(origin, 'The substitutions expand to too much.');
  }
}

function stackOn(fields: Map<string, Field>, key: string, entry: Definition | Field): void {
  const field = fields.get(key) ?? new Field(entry.origin);
  field.origin = entry.origin;
  field.stack.push(entry);
  fields.set(key, field);
}

function fieldsOf(definitions: readonly Definition[]): Fields {
  const fields = new Map<string, Field>();
  for (const definition of definitions) stackOn(fields, definition.key, definition);
  return { type: 'fields', fields };
}

const copies = new WeakMap<Fields, Fields>();

/** An object for use elsewhere. Its fields are still worked out where they were written. */
function borrowed(value: Shallow | undefined): Shallow | undefined {
  if (value?.type !== 'fields') return value;
  let copy = copies.get(value);
  if (copy === undefined) {
    copy = { type: 'fields', fields: new Map() };
    for (const [key, field] of value.fields) stackOn(copy.fields, key, field);
    copies.set(value, copy).set(copy, copy);
  }
  return copy;
}
