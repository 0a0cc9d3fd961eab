/** The `actorscope` block of a file that also has the application's own keys. */
import { isDeepStrictEqual } from 'node:util';
import { SettingsError } from '../error.js';
import { childOf, nodeAt, plainKey, showKey, withDefaults } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { editDistance } from '../schema/suggestion.js';
import { SettingsLayer } from './layer.js';
import { originIn, type Document, type Tree } from './tree.js';

const BLOCK = 'actorscope';
const MOST_KEYS_SHOWN = 5;

function headOf(key: string): string {
  return key.split('.', 1)[0]!;
}

/** `actorscope` in any spelling, alone or as the first part of a dotted key. */
export function isBlockKey(key: string): boolean {
  return plainKey(headOf(key)) === BLOCK;
}

export function readBlock(layer: SettingsLayer, document: Document, source: string, lenient: boolean): void {
  const hasExact = document.keys.includes(BLOCK);
  const read = (key: string, asLenient: boolean): void => {
    const tree = document.read([key]);
    const value = key.includes('.') ? { [key.slice(key.indexOf('.') + 1)]: tree[key] } : tree[key];
    layer.read(value, originIn(tree, key) ?? { source }, { lenient: asLenient });
  };
  if (hasExact) read(BLOCK, lenient);
  try {
    for (const key of document.keys) if (key !== BLOCK && isBlockKey(key)) read(key, lenient || hasExact);
  } catch (error) {
    if (!(error instanceof SettingsError && hasExact)) throw error;
    return void layer.warnings.push(...error.problems);
  }
  warnOfNearBlocks(layer, document, source);
  warnOfSettingsBeside(layer, document, source);
}

/** Keys such as `actorscop`, or `actorscope-service-name`. */
export function warnOfNearBlocks(layer: SettingsLayer, { keys }: Document, source: string): void {
  const near = keys.find((key) => {
    const plain = plainKey(headOf(key));
    if (!plain.startsWith('a') || plain === BLOCK) return false;
    const rest = plain.startsWith(BLOCK) ? plain.slice(BLOCK.length) : '';
    if ([...root.children.keys()].some((name) => rest.startsWith(name.toLowerCase()))) return true;
    return plain.length <= BLOCK.length + 1 && editDistance(plain, BLOCK) === 1;
  });
  if (near === undefined) return;
  layer.warnings.push({ source, key: near, message: 'It is not read. Our settings go into a block named actorscope.' });
}

/** A key beside the block is left alone. But if it would change one of our settings, it may have slipped out. */
function warnOfSettingsBeside(layer: SettingsLayer, document: Document, source: string): void {
  let tree: Tree;
  try {
    tree = document.read(document.keys.filter((key) => childOf(root, headOf(key)) !== undefined));
  } catch (error) {
    if (error instanceof SettingsError) return;
    throw error;
  }
  const slipped = new SettingsLayer(root, {})
    .read(tree, { source }, { lenient: true })
    .assignments.filter(({ path }) => !layer.has(path))
    .filter(({ path, value }) => {
      const node = nodeAt(root, path);
      return node === undefined || !isDeepStrictEqual(value, withDefaults(node, undefined));
    });
  if (slipped.length === 0) return;
  const { origin } = slipped[0]!;
  const keys = slipped.slice(0, MOST_KEYS_SHOWN).map(({ path }) => showKey(root, path));
  layer.warnings.push({
    source: origin.source,
    line: origin.line,
    key: keys.join(', ') + (slipped.length > MOST_KEYS_SHOWN ? ' and more' : ''),
    message: 'It stands outside the actorscope block, so it is left to the application. If it is ours, move it in.',
  });
}
