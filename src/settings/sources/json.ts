import { parse, tokenize, type StringNode, type ValueNode } from '@humanwhocodes/momoa';
import { refuse, SettingsError } from '../error.js';
import { MAX_NESTING, newTree, put, TOO_DEEP } from './tree.js';

const DEPTH_CHANGES: Record<string, number> = { LBrace: 1, LBracket: 1, RBrace: -1, RBracket: -1 };

function valueOf(node: ValueNode, source: string): unknown {
  if (node.type === 'Array') return node.elements.map(({ value }) => valueOf(value, source));
  if (node.type !== 'Object') return 'value' in node ? node.value : null;
  const tree = newTree();
  for (const { name, value } of node.members) {
    const key = (name as StringNode).value;
    const origin = { source, line: name.loc.start.line };
    if (key in tree) refuse(origin, `The key "${key}" is given twice. Keep one.`);
    put(tree, key, valueOf(value, source), origin);
  }
  return tree;
}

/** JSON with comments and trailing commas. */
export function parseJson(text: string, source: string): unknown {
  try {
    const tokens = tokenize(text, { mode: 'jsonc' }).filter(({ type }) => !type.endsWith('Comment'));
    let depth = 0;
    // The depth is checked before parsing, because deep nesting would overflow the parser's stack.
    const tooDeep = tokens.find(({ type }) => (depth += DEPTH_CHANGES[type] ?? 0) > MAX_NESTING);
    if (tooDeep !== undefined) refuse({ source, line: tooDeep.loc.start.line }, TOO_DEEP);
    return tokens.length === 0
      ? undefined
      : valueOf(parse(text, { mode: 'jsonc', allowTrailingCommas: true }).body, source);
  } catch (error) {
    if (error instanceof SettingsError) throw error;
    const { line, column, message } = error as Error & { line?: number; column?: number };
    return refuse({ source, line }, `This is not JSON at column ${column}: ${message.replace(/ \(\d+:\d+\)$/, '')}`);
  }
}
