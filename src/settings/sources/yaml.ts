import { isAlias, isMap, isScalar, isSeq, LineCounter, parseAllDocuments, type Document, type YAMLMap } from 'yaml';
import { refuse, type Origin } from '../error.js';
import { isTree, MAX_NESTING, newTree, originIn, put, TOO_DEEP, type Tree } from './tree.js';

/** Limits the values that are produced, because aliases of aliases can expand a small file hugely. */
const MAX_VALUES = 200_000;
const QUOTE_IT = 'A value that begins with * is an alias in YAML. If it is a pattern, put it in quotes.';

export function parseYaml(text: string, source: string): unknown {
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
  return first === undefined ? undefined : new Converter(first, at).convert(first.contents, 0);
}

/** Turns tab indents into spaces. YAML forbids tabs, but they are unambiguous if no line is indented with spaces. */
function withoutTabIndents(text: string): string {
  return /^\t* +[^\s#]/m.test(text) ? text : text.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length));
}

class Converter {
  #values = 0;

  constructor(
    private readonly document: Document,
    private readonly at: (offset?: number) => Origin,
  ) {}

  convert(node: unknown, depth: number): unknown {
    const origin = this.#originOf(node);
    if (++this.#values > MAX_VALUES) refuse(origin, `The file stands for more than ${MAX_VALUES} values.`);
    if (isAlias(node)) return this.convert(node.resolve(this.document) ?? refuse(origin, QUOTE_IT), depth);
    if (isScalar(node)) {
      // A number stays text if parsing changed its spelling. Otherwise the version 1.10 would become 1.1.
      return typeof node.value === 'number' && String(node.value) !== node.source ? node.source : node.value;
    }
    if (depth >= MAX_NESTING) refuse(origin, `${TOO_DEEP} An alias may be part of a cycle.`);
    if (isSeq(node)) return node.items.map((item) => this.convert(item, depth + 1));
    return isMap(node) ? this.#convertMap(node, depth) : null;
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
