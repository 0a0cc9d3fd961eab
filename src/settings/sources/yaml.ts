import { isAlias, isMap, isScalar, isNode, isSeq, Lexer, LineCounter, parseAllDocuments, type YAMLMap } from 'yaml';
import { refuse, type Origin } from '../error.js';
import { isTree, MAX_NESTING, newTree, originIn, put, TOO_DEEP, type Tree } from './tree.js';

/** Limits the values that are produced, because aliases of aliases can expand a small file hugely. */
const MAX_VALUES = 200_000;
/** Text counts as one more value for each this many characters. */
const CHARACTERS_PER_VALUE = 100;
/** The token with which the library's lexer announces an unquoted value. */
const BEFORE_SCALAR = '\x1f';
const TOO_MANY = `The file stands for more than ${MAX_VALUES} values.`;
const QUOTE_IT = 'A value that begins with * is an alias in YAML. If it is a pattern, put it in quotes.';

export function parseYaml(text: string, source: string): unknown {
  if (hasTooManyValues(text)) refuse({ source }, TOO_MANY);
  const lineCounter = new LineCounter();
  const at = (offset = 0): Origin => ({ source, line: lineCounter.linePos(offset).line });
  const documents = parseAllDocuments(withoutTabIndents(text), { lineCounter, prettyErrors: false, uniqueKeys: false });
  for (const { code, message, pos } of documents.flatMap((it) => [...it.errors, ...it.warnings])) {
    if (code === 'RESOURCE_EXHAUSTION') refuse(at(pos[0]), TOO_DEEP);
    refuse(at(pos[0]), code === 'BAD_ALIAS' ? QUOTE_IT : `This is not YAML that can be read: ${message}.`);
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents !== null && !(isScalar(contents) && contents.value === null),
  );
  if (second !== undefined) refuse(at(second.range[0]), 'The file holds a second YAML document. Keep one.');
  return first === undefined ? undefined : new Converter(at).convert(first.contents, 0);
}

/** Counts the values that are written out. That takes a small part of the time and the memory of parsing them. */
function hasTooManyValues(text: string): boolean {
  if (text.length <= MAX_VALUES) return false;
  let values = 0;
  let previous = '';
  for (const token of new Lexer().lex(text)) {
    const beginsValue = token === BEFORE_SCALAR || (previous !== BEFORE_SCALAR && /^["'*[{]/.test(token));
    if (beginsValue && ++values > MAX_VALUES) return true;
    previous = token;
  }
  return false;
}

/** Turns tab indents into spaces. YAML forbids tabs, but they are unambiguous if no line is indented with spaces. */
function withoutTabIndents(text: string): string {
  return /^\t* +[^\s#]/m.test(text) ? text : text.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length));
}

/** An anchor's value, with what each alias of it adds to the count of values and to the depth. */
interface Anchored {
  readonly value: unknown;
  readonly values: number;
  readonly height: number;
}

/** Converts each node once. The library's own `resolve` searches the whole document for each alias. */
class Converter {
  #values = 0;
  /** The deepest nesting since the innermost anchor began. */
  #deepest = 0;
  /** An anchor is `open` while its own value is converted. */
  readonly #anchors = new Map<string, Anchored | 'open'>();

  constructor(private readonly at: (offset?: number) => Origin) {}

  convert(node: unknown, depth: number): unknown {
    if (isAlias(node)) {
      const anchored = this.#anchors.get(node.source) ?? refuse(this.#originOf(node), QUOTE_IT);
      if (anchored === 'open') refuse(this.#originOf(node), 'The aliases form a cycle: a value holds itself.');
      this.#count(node, anchored.values, depth + anchored.height);
      return anchored.value;
    }
    const anchor = isNode(node) ? node.anchor : undefined;
    if (anchor === undefined) return this.#convertNode(node, depth);
    const [values, deepest] = [this.#values, this.#deepest];
    this.#anchors.set(anchor, 'open');
    this.#deepest = depth;
    const value = this.#convertNode(node, depth);
    // If the value has an anchor of the same name inside, that one is the later, and stays.
    if (this.#anchors.get(anchor) === 'open')
      this.#anchors.set(anchor, { value, values: this.#values - values, height: this.#deepest - depth });
    this.#deepest = Math.max(deepest, this.#deepest);
    return value;
  }

  #convertNode(node: unknown, depth: number): unknown {
    if (isScalar(node)) {
      this.#count(node, 1 + Math.floor((node.source?.length ?? 0) / CHARACTERS_PER_VALUE), depth);
      // A number stays text if parsing changed its spelling. Otherwise the version 1.10 would become 1.1.
      return typeof node.value === 'number' && String(node.value) !== node.source ? node.source : node.value;
    }
    this.#count(node, 1, node === null ? depth : depth + 1);
    if (isSeq(node)) return node.items.map((item) => this.convert(item, depth + 1));
    return isMap(node) ? this.#convertMap(node, depth) : null;
  }

  #count(node: unknown, values: number, depth: number): void {
    this.#values += values;
    this.#deepest = Math.max(this.#deepest, depth);
    if (this.#values > MAX_VALUES) refuse(this.#originOf(node), TOO_MANY);
    if (depth > MAX_NESTING) refuse(this.#originOf(node), TOO_DEEP);
  }

  #convertMap(map: YAMLMap, depth: number): Tree {
    const tree = newTree();
    const written = new Set<string>();
    for (const pair of map.items) {
      const origin = this.#originOf(pair.key);
      const key = this.convert(pair.key, depth + 1);
      if (typeof key === 'object') refuse(origin, 'A key must be text.');
      const name = `${key as string}`;
      const value = this.convert(pair.value, depth + 1);
      if (written.has(name)) refuse(origin, `The key "${name}" is given twice. Keep one.`);
      written.add(name);
      if (name !== '<<') put(tree, name, value, origin);
      else for (const merged of [value].flat()) this.#merge(tree, merged, origin);
    }
    return tree;
  }

  #merge(tree: Tree, merged: unknown, origin: Origin): void {
    if (!isTree(merged)) refuse(origin, '<< takes a mapping, or a list of them.');
    for (const key in merged) if (!(key in tree)) put(tree, key, merged[key], originIn(merged, key) ?? origin);
  }

  #originOf(node: unknown): Origin {
    return this.at((node as { range?: number[] } | null)?.range?.[0]);
  }
}
