/** Checks one source against the schema, and lists the settings that it gives. */
import type { Origin, SettingsProblem } from '../error.js';
import { kebab, showKey, type SchemaNode, type Section, type Table } from '../schema/nodes.js';
import { nearestKey } from '../schema/suggestion.js';
import { expected } from '../schema/values.js';
import { isTree, MAX_NESTING, originIn, TOO_DEEP } from './tree.js';

export interface Assignment {
  /** The schema's keys are in camelCase, and keys that the user chose are as they were written. */
  readonly path: readonly string[];
  readonly value: unknown;
  readonly origin: Origin;
}

export class SettingsLayer {
  readonly assignments: Assignment[] = [];
  readonly problems: SettingsProblem[] = [];
  readonly #given = new Set<string>();

  /** `fromText` turns an environment variable's text into what `node` takes. */
  constructor(
    private readonly root: SchemaNode,
    private readonly fromText?: (text: string, node: SchemaNode, origin: Origin) => unknown,
  ) {}

  read(value: unknown, origin: Origin): this {
    this.#visit(this.root, [], value, origin);
    return this;
  }

  has(path: readonly string[]): boolean {
    return this.#given.has(JSON.stringify(path));
  }

  #visit(node: SchemaNode, path: string[], given: unknown, origin: Origin): void {
    if (given === undefined) return;
    this.#attempt(path, origin, () => {
      const value =
        typeof given === 'string' && this.fromText !== undefined ? this.fromText(given, node, origin) : given;
      if (node.type === 'setting') return this.#assign(path, node.kind.parse(value), origin);
      // YAML gives null for a heading with nothing under it.
      if (value === null) return;
      if (!isTree(value)) throw expected(node.type === 'table' ? 'an object' : `an object with ${keysOf(node)}`, value);
      for (const [key, child] of Object.entries(value)) {
        const at = originIn(value, key) ?? origin;
        if (node.type === 'section') this.#visitSectionKey(node, path, key, child, at);
        else this.#visitTableKey(node, path, key, child, at, 0);
      }
    });
  }

  #visitSectionKey(section: Section, path: string[], written: string, value: unknown, origin: Origin): void {
    const [first = '', ...rest] = written.split('.');
    const normalised = first.replace(/[-_]/g, '').toLowerCase();
    const found = [...section.children].find(([key]) => key.toLowerCase() === normalised);
    if (found === undefined) {
      return this.#report(
        [...path, first],
        origin,
        `There is no such setting. ${nearestKey(this.root, section, first)}`,
      );
    }
    this.#visit(found[1], [...path, found[0]], rest.length === 0 ? value : { [rest.join('.')]: value }, origin);
  }

  #visitTableKey(table: Table, path: string[], key: string, value: unknown, origin: Origin, depth: number): void {
    this.#attempt([...path, key], origin, () => {
      if (key === '__proto__') throw new Error('__proto__ cannot be a key.');
      if (depth > MAX_NESTING) throw new Error(TOO_DEEP);
      table.checkKey(key);
      if (table.entry.type !== 'setting' || !isTree(value))
        return this.#visit(table.entry, [...path, key], value, origin);
      // HOCON parses a dotted key, such as the tag `span.type`, as nested objects. The parts are joined again here.
      for (const [inner, child] of Object.entries(value)) {
        this.#visitTableKey(table, path, `${key}.${inner}`, child, originIn(value, inner) ?? origin, depth + 1);
      }
    });
  }

  #assign(path: string[], value: unknown, origin: Origin): void {
    if (this.has(path)) throw new Error('It is given twice, in two spellings. Keep one.');
    this.#given.add(JSON.stringify(path));
    this.assignments.push({ path, value, origin });
  }

  #attempt(path: string[], origin: Origin, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#report(path, origin, (error as Error).message);
    }
  }

  #report(path: string[], { source, line }: Origin, message: string): void {
    this.problems.push({ source, line, key: showKey(this.root, path), message });
  }
}

function keysOf(section: Section): string {
  const keys = [...section.children.keys()].map(kebab);
  return keys.length > 4 ? `${keys.slice(0, 3).join(', ')} and other keys` : keys.join(', ');
}
