/** Finds the settings file, and reads it in the format that its name gives. */
import { extname, join } from 'node:path';
import { refuse, SettingsError } from '../error.js';
import { parseHocon } from '../hocon/hocon.js';
import { showKey } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { expected } from '../schema/values.js';
import { parseJson } from './json.js';
import { SettingsLayer } from './layer.js';
import { isPresent, readTextFile } from './text-file.js';
import { isTree, originIn, type Tree } from './tree.js';
import { parseYaml } from './yaml.js';

const PARSERS = new Map<string, (text: string, source: string) => unknown>([
  ['.conf', parseHocon],
  ['.json', parseJson],
  ['.yaml', parseYaml],
  ['.yml', parseYaml],
]);
const SYNONYMS: Record<string, string> = { '.hocon': '.conf', '.jsonc': '.json' };

export function findFile(option: unknown, env: NodeJS.ProcessEnv): string | undefined {
  if (option === false) return undefined;
  if (typeof option === 'string' && option !== '') return option;
  if (option !== undefined) refuse({ source: 'options' }, `configFile: ${expected('a path or false', option).message}`);
  if (env.ACTORSCOPE_CONFIG) return env.ACTORSCOPE_CONFIG;

  for (const folder of ['.', 'config']) {
    const [file, other] = [...PARSERS.keys()]
      .map((extension) => join(folder, `actorscope${extension}`))
      .filter(isPresent);
    if (other !== undefined)
      refuse({ source: file! }, `${other} exists too. Keep one, or name one in ACTORSCOPE_CONFIG.`);
    if (file !== undefined) return file;
  }
  return undefined;
}

export function fileLayer(source: string): SettingsLayer {
  const layer = new SettingsLayer(root);
  try {
    const tree = readTree(source);
    delete tree.$schema;
    if ('actorscope' in tree) readBlock(layer, tree, source);
    else layer.read(tree, { source });
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    layer.problems.push(...error.problems);
  }
  return layer;
}

function readTree(source: string): Tree {
  const extension = extname(source).toLowerCase();
  const read = PARSERS.get(SYNONYMS[extension] ?? extension);
  if (read === undefined) refuse({ source }, `A settings file's name ends in ${[...PARSERS.keys()].join(', ')}.`);
  const tree = read(readTextFile(source), source) ?? {};
  if (!isTree(tree)) refuse({ source }, expected('an object of settings', tree).message);
  return tree;
}

/**
 * Reads the `actorscope` block of a file. Other keys are ignored, unless one is a valid setting that the block lacks:
 * such a key was probably meant to be inside, and is reported.
 */
function readBlock(layer: SettingsLayer, tree: Tree, source: string): void {
  layer.read(tree.actorscope, originIn(tree, 'actorscope') ?? { source });
  for (const [key, value] of Object.entries(tree)) {
    const outside = new SettingsLayer(root).read({ [key]: value }, originIn(tree, key) ?? { source });
    if (outside.problems.length > 0) continue;
    for (const { path, origin } of outside.assignments.filter((it) => !layer.has(it.path))) {
      const message = 'It stands outside the actorscope block, where it has no effect. Move it in.';
      layer.problems.push({ source: origin.source, line: origin.line, key: showKey(root, path), message });
    }
  }
}
