/** Checks one source against the schema, and lists the settings that it gives. */
import type { Origin, SettingsProblem } from '../error.js';
import { childOf, kebab, showKey, type SchemaNode, type Section, type Setting, type Table } from '../schema/nodes.js';
import { nearestKey } from '../schema/suggestion.js';
import { expected } from '../schema/values.js';
import { isProperties } from './text-file.js';
import { itemsOf } from './text.js';
import { isTree, MAX_NESTING, originIn, TOO_DEEP } from './tree.js';

/** Past this many problems or warnings, one source gives no more of them. */
const MAX_PROBLEMS = 100;

export interface Assignment {
  /** The schema's keys are in camelCase, and keys that the user chose are as they were written. */
  readonly path: readonly string[];
  readonly value: unknown;
  readonly origin: Origin;
  /**
   * Whether this is our reading of something that was not written as the manual says. A deployment may have run with it
   * ignored, so a mistake in it is a warning, and never stops the start.
   */
  readonly lenient: boolean;
}

/** What differs between code, files and the environment. Code needs neither of these. */
export interface Dialect {
  /** Turns an environment variable's text into what `node` takes. */
  readonly fromText?: (text: string, node: SchemaNode, origin: Origin) => unknown;
  /** What to warn of in a text that is accepted. */
  readonly doubt?: (text: string) => string | undefined;
}

export class SettingsLayer {
  readonly assignments: Assignment[] = [];
  readonly problems: SettingsProblem[] = [];
  readonly warnings: SettingsProblem[] = [];
  /** The values that could not be used, whether that is a problem or a warning. */
  badValues = 0;
  readonly #given = new Set<string>();
  #lenient = false;

  constructor(
    private readonly root: SchemaNode,
    private readonly dialect?: Dialect,
  ) {}

  read(value: unknown, origin: Origin, { lenient = false } = {}): this {
    this.#lenient = lenient;
    this.#visit(this.root, [], value, origin);
    return this;
  }

  has(path: readonly string[]): boolean {
    return this.#given.has(JSON.stringify(path));
  }

  #visit(node: SchemaNode, path: string[], given: unknown, origin: Origin): void {
    if (given === undefined || this.problems.length > MAX_PROBLEMS) return;
    this.#attempt(path, origin, () => {
      const fromText = this.dialect?.fromText;
      const value = typeof given === 'string' && fromText !== undefined ? fromText(given, node, origin) : given;
      if (node.type === 'setting') return this.#visitSetting(node, path, value, origin);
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

  #visitSetting({ kind }: Setting, path: string[], written: unknown, origin: Origin): void {
    // A pattern in code stays whole, because a name may hold a comma. It stands for each of its items too.
    const staysWhole = this.dialect === undefined && kind.target !== undefined;
    const splits = typeof written === 'string' && kind.list === true && !staysWhole;
    const items = splits && /[,\n]/.test(written.trim()) ? itemsOf(written) : undefined;
    let value: unknown;
    try {
      value = kind.parse(items ?? written);
    } catch (error) {
      if (items === undefined || !accepts(kind, written)) throw error;
      value = kind.parse(written);
      this.#warn(path, origin, `It is read as one item, and not as a list. ${(error as Error).message}`);
    }
    if (this.has(path)) throw new Error('It is given twice, in two spellings. Keep one.');
    this.#given.add(JSON.stringify(path));
    const lenient = this.#isLenient(origin) || (items !== undefined && items.length > 1);
    this.assignments.push({ path, value, origin, lenient });

    const port = kind.portIn?.(written);
    // It goes first, so that a port which this source gives by itself wins.
    if (port !== undefined)
      this.assignments.unshift({ path: [...path.slice(0, -1), 'port'], value: port, origin, lenient });
    const texts = [value].flat().filter((item) => typeof item === 'string');
    const doubt = kind.doubt?.(written) ?? texts.map((text) => this.dialect?.doubt?.(text)).find(Boolean);
    if (doubt !== undefined) this.#warn(path, origin, doubt);
  }

  #visitSectionKey(section: Section, path: string[], written: string, value: unknown, origin: Origin): void {
    const [first = '', ...rest] = written.split('.');
    const found = childOf(section, first);
    if (found === undefined) {
      if (this.#listFor(origin).length > MAX_PROBLEMS) return;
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

  #attempt(path: string[], origin: Origin, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.badValues++;
      this.#report(path, origin, withoutSecret(path, (error as Error).message));
    }
  }

  /** `include "name"` also takes `name.properties`, which may have been written for something else. */
  #isLenient(origin: Origin): boolean {
    return this.#lenient || isProperties(origin.source);
  }

  #listFor(origin: Origin): SettingsProblem[] {
    return this.#isLenient(origin) ? this.warnings : this.problems;
  }

  #report(path: string[], origin: Origin, message: string): void {
    this.#add(this.#listFor(origin), path, origin, this.#isLenient(origin) ? `${message} It is ignored.` : message);
  }

  #warn(path: string[], origin: Origin, message: string): void {
    this.#add(this.warnings, path, origin, message);
  }

  #add(list: SettingsProblem[], path: string[], { source, line }: Origin, message: string): void {
    if (list.length < MAX_PROBLEMS) list.push({ source, line, key: showKey(this.root, path), message });
    else if (list.length === MAX_PROBLEMS)
      list.push({ source, line, key: '', message: 'From here on, no more are listed.' });
  }
}

/** A table of headers that is written as one text would be quoted, with its keys to a collector. */
function withoutSecret(path: string[], message: string): string {
  return path[1] === 'headers' ? message.replace(/, not [^]*/, '.') : message;
}

function accepts(kind: Setting['kind'], value: unknown): boolean {
  try {
    kind.parse(value);
    return true;
  } catch {
    return false;
  }
}

function keysOf(section: Section): string {
  const keys = [...section.children.keys()].map(kebab);
  return keys.length > 4 ? `${keys.slice(0, 3).join(', ')} and other keys` : keys.join(', ');
}
