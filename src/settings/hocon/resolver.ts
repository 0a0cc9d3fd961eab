/**
 * Merges the definitions of each key, and resolves substitutions.
 *
 * A value is evaluated one level at a time, and only when it is needed. That lets an object refer to its own fields,
 * and it means that a value which a later definition overrides is never evaluated.
 */
import { refuse, type Origin } from '../error.js';
import { MAX_NESTING, newTree, put, TOO_DEEP, type Tree } from '../sources/tree.js';
import type { KeyPath } from './key-path.js';
import type { Definition, Expression, KeyDefinition, Scalar, Substitution } from './parser.js';

/** Limits the characters, items and fields that are produced, because substitutions can expand a small file hugely. */
const MAX_WORK = 5_000_000;
const MAX_CHAIN = 500;

interface ObjectValue {
  readonly type: 'fields';
  readonly fields: Map<string, Field>;
}

/** A value whose top level is known. */
type ShallowValue = Scalar | ObjectValue | { readonly type: 'items'; readonly items: readonly ShallowValue[] };

/** All definitions of one key, oldest first. An entry that is itself a `Field` was copied here by a substitution. */
class Field {
  readonly stack: (KeyDefinition | Field)[] = [];
  /**
   * How many entries of `stack` a substitution may see. While one entry is evaluated, a substitution that leads back to
   * this field sees only the earlier entries.
   */
  visible = Infinity;
  /** The results of `#valueOf`, cached by the number of entries that were merged. */
  readonly values = new Map<number, ShallowValue | undefined>();

  constructor(public origin: Origin) {}
}

/** The definition that is being worked out. */
interface CurrentDefinition {
  readonly field: Field;
  readonly index: number;
  readonly path: KeyPath | undefined;
}

/** What a file takes from outside itself. */
export interface Surroundings {
  variable(name: string, optional: boolean): string | undefined;
  /** Asked when an include with no extension has found a `.properties` file. */
  takesUnnamedProperties(): boolean;
  /** The default of the setting at `path`, if that is a list. With it, `+=` adds to the default. */
  defaultList(path: readonly string[]): readonly unknown[] | undefined;
}

export class Resolver {
  readonly #root: ObjectValue;
  readonly #ancestors = new Set<ShallowValue>();
  #work = 0;
  #chainLength = 0;

  constructor(
    definitions: readonly Definition[],
    private readonly surroundings: Surroundings,
    private readonly source: string,
  ) {
    this.#root = objectOf(definitions);
  }

  get keys(): string[] {
    return [...this.#root.fields.keys()];
  }

  /** Resolves these keys of the top level. Once it has thrown, it cannot be called again. */
  resolve(keys: readonly string[]): Tree {
    const fields = new Map(keys.map((key) => [key, this.#root.fields.get(key)!]));
    return this.#toPlain({ type: 'fields', fields }, { source: this.source }) as Tree;
  }

  #toPlain(value: ShallowValue, origin: Origin): unknown {
    this.#countWork(10 + (value.type === 'scalar' ? value.text.length >> 2 : 0), origin);
    if (value.type === 'scalar') return value.value;
    if (this.#ancestors.has(value)) refuse(origin, 'The substitutions form a cycle: a value holds itself.');
    if (this.#ancestors.size > MAX_NESTING) refuse(origin, TOO_DEEP);
    this.#ancestors.add(value);
    const plain = value.type === 'items' ? value.items.map((item) => this.#toPlain(item, origin)) : this.#toTree(value);
    this.#ancestors.delete(value);
    return plain;
  }

  #toTree({ fields }: ObjectValue): Tree {
    const tree = newTree();
    for (const [key, field] of fields) {
      const value = this.#valueOf(field);
      if (value !== undefined) put(tree, key, this.#toPlain(value, field.origin), field.origin);
    }
    return tree;
  }

  /** The value of the field's first `count` definitions. The last definition wins, except that objects merge. */
  #valueOf(field: Field, count = Math.min(field.visible, field.stack.length)): ShallowValue | undefined {
    if (field.values.has(count)) return field.values.get(count);
    if (++this.#chainLength > MAX_CHAIN)
      refuse(field.origin, `Substitutions lead through more than ${MAX_CHAIN} others.`);
    const { visible } = field;
    const objects: ObjectValue[] = [];
    let result: ShallowValue | undefined;
    for (let index = count - 1; index >= 0 && result === undefined; index--) {
      const entry = field.stack[index]!;
      field.visible = index;
      const value =
        entry instanceof Field
          ? substitutedCopy(this.#valueOf(entry))
          : this.#evaluate(entry.value, { field, index, path: entry.path });
      if (value?.type === 'fields') objects.push(value);
      else result = value;
    }
    if (objects.length > 0) result = this.#merge(objects.reverse(), field.origin);
    field.visible = visible;
    field.values.set(count, result);
    this.#chainLength--;
    return result;
  }

  #evaluate(expression: Expression, current: CurrentDefinition): ShallowValue | undefined {
    switch (expression.type) {
      case 'scalar':
        return expression;
      case 'object':
        return objectOf(expression.definitions);
      case 'list':
        return { type: 'items', items: expression.items.flatMap((item) => this.#evaluate(item, current) ?? []) };
      case 'substitution':
        return this.#substitute(expression, current);
      case 'concatenation': {
        const parts = expression.parts.flatMap((part) => this.#evaluate(part, current) ?? []);
        // A list of ours may have been written as its one item.
        if (
          expression.appends === true &&
          parts[0]!.type === 'scalar' &&
          this.surroundings.defaultList(current.path!.keys())
        )
          parts[0] = { type: 'items', items: parts[0]!.value === null ? [] : [parts[0]!] };
        return this.#concatenate(parts, expression.origin);
      }
    }
  }

  #substitute({ path, base, optional, origin }: Substitution, current: CurrentDefinition): ShallowValue | undefined {
    const search = { circular: false };
    const paths = base?.parent === undefined ? [path] : [[...base.keys(), ...path], path];
    for (const candidate of paths) {
      const found = this.#find(candidate, current, search);
      if (found !== undefined) return substitutedCopy(found);
    }
    const { surroundings } = this;
    const name = path.join('.');
    const text = surroundings.variable(name, optional);
    if (text !== undefined) return { type: 'scalar', value: text, text };
    for (const candidate of paths) {
      const items = surroundings
        .defaultList(candidate)
        ?.map((value) => ({ type: 'scalar', value, text: '' }) as Scalar);
      if (items !== undefined) return { type: 'items', items };
    }
    if (optional) return undefined;
    if (search.circular) refuse(origin, `\${${name}} is part of a cycle of substitutions.`);
    refuse(
      origin,
      `\${${name}} is neither a key nor an environment variable. Write \${?${name}} if it may be missing.`,
    );
  }

  #find(path: readonly string[], current: CurrentDefinition, search: { circular: boolean }): ShallowValue | undefined {
    const own = current.path?.keys();
    const selfReference = own?.every((key, index) => key === path[index]) === true;
    search.circular ||= selfReference;
    let value = selfReference ? this.#valueOf(current.field, current.index) : this.#root;
    for (const key of selfReference ? path.slice(own.length) : path) {
      const field = value?.type === 'fields' ? value.fields.get(key) : undefined;
      if (field === undefined) return undefined;
      search.circular ||= field.visible !== Infinity;
      value = this.#valueOf(field);
    }
    return value;
  }

  #concatenate(parts: ShallowValue[], origin: Origin): ShallowValue | undefined {
    if (parts.length <= 1) return parts[0]?.type === 'scalar' ? { ...parts[0], space: false } : parts[0];
    if (parts.every((part) => part.type === 'scalar')) {
      this.#countWork(
        parts.reduce((length, part) => length + part.text.length, 0),
        origin,
      );
      const text = parts.map((part) => part.text).join('');
      return { type: 'scalar', value: text, text };
    }
    const withoutSpaces = parts.filter((part) => part.type !== 'scalar' || part.space !== true);
    if (withoutSpaces.every((part) => part.type === 'fields')) return this.#merge(withoutSpaces, origin);
    if (!withoutSpaces.every((part) => part.type === 'items')) {
      refuse(origin, 'Text, lists and objects cannot be joined into one value. If a key holds ":", quote it.');
    }
    this.#countWork(
      withoutSpaces.reduce((length, part) => length + part.items.length, 0),
      origin,
    );
    return { type: 'items', items: withoutSpaces.flatMap((part) => part.items) };
  }

  #merge(objects: ObjectValue[], origin: Origin): ObjectValue {
    if (objects.length === 1) return objects[0]!;
    const merged = new Map<string, Field>();
    for (const [key, field] of objects.flatMap((object) => [...object.fields])) {
      this.#countWork(10 + field.stack.length, origin);
      for (const entry of field.stack) pushEntry(merged, key, entry);
    }
    return { type: 'fields', fields: merged };
  }

  #countWork(work: number, origin: Origin): void {
    this.#work += work;
    if (this.#work > MAX_WORK) refuse(origin, 'The substitutions expand to too much.');
  }
}

function pushEntry(fields: Map<string, Field>, key: string, entry: KeyDefinition | Field): void {
  const field = fields.get(key) ?? new Field(entry.origin);
  field.origin = entry.origin;
  field.stack.push(entry);
  fields.set(key, field);
}

function objectOf(definitions: readonly Definition[], fields = new Map<string, Field>()): ObjectValue {
  for (const definition of definitions) {
    if ('unreadable' in definition) throw definition.unreadable;
    if ('included' in definition) objectOf(definition.included, fields);
    else pushEntry(fields, definition.key, definition);
  }
  return { type: 'fields', fields };
}

const copies = new WeakMap<ObjectValue, ObjectValue>();

/**
 * Copies an object to the place of a substitution. The copy's fields point to the original fields, so each is still
 * evaluated where it was written.
 */
function substitutedCopy(value: ShallowValue | undefined): ShallowValue | undefined {
  if (value?.type !== 'fields') return value;
  let copy = copies.get(value);
  if (copy === undefined) {
    copy = { type: 'fields', fields: new Map() };
    for (const [key, field] of value.fields) pushEntry(copy.fields, key, field);
    copies.set(value, copy).set(copy, copy);
  }
  return copy;
}
