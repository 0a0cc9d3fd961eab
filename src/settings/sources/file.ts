/** Reads a settings file, in the format that its name gives. */
import { extname } from 'node:path';
import { refuse, SettingsError, type SettingsProblem, type Warn } from '../error.js';
import { openHocon } from '../hocon/hocon.js';
import { nodeAt } from '../schema/nodes.js';
import { root } from '../schema/schema.js';
import { expected } from '../schema/values.js';
import { isBlockKey, readBlock, warnOfNearBlocks } from './block.js';
import { doubtInHocon, doubtInYamlOrJson } from './doubts.js';
import { EXTENSIONS, findFiles, type FoundFile } from './find-file.js';
import { parseJson } from './json.js';
import { SettingsLayer } from './layer.js';
import { misreadSpacesInYaml, withCauses } from './pasted-text.js';
import { readTextFile } from './text-file.js';
import { documentOf, isTree, type Document } from './tree.js';
import { parseYaml } from './yaml.js';

const FORMATS = new Map<string, 'hocon' | 'json' | 'yaml'>([
  ['.conf', 'hocon'],
  ['.hocon', 'hocon'],
  ['.json', 'json'],
  ['.jsonc', 'json'],
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
]);

export interface FileLayer {
  readonly path: string;
  readonly layer: SettingsLayer;
}

/** `option` is `configFile`. `warn` gets what concerns the files that are passed over. */
export function fileLayer(option: unknown, env: NodeJS.ProcessEnv, warn: Warn): FileLayer | undefined {
  for (const file of findFiles(option, env, warn)) {
    const { path } = file;
    const layer = new SettingsLayer(root, { doubt: formatOf(path) === 'hocon' ? doubtInHocon : doubtInYamlOrJson });
    const counts = readInto(layer, file, env);
    const { problems, warnings } = layer;
    problems.splice(0, Infinity, ...withCauses(problems));
    if (problems.length === 0 && formatOf(path) === 'yaml') warnings.push(...misreadSpacesInYaml(path));
    if (counts) return { path, layer };
    warnings.forEach(warn);
  }
  return undefined;
}

function formatOf(path: string): string | undefined {
  return FORMATS.get(extname(path).toLowerCase());
}

/** Returns whether the file is the settings file. */
function readInto(
  layer: SettingsLayer,
  { path: source, lenient, needsBlock }: FoundFile,
  env: NodeJS.ProcessEnv,
): boolean {
  const aboutIncludes: SettingsProblem[] = [];
  let concernsUs = !needsBlock;
  try {
    if (formatOf(source) === undefined) refuse({ source }, `A settings file's name ends in ${EXTENSIONS.join(', ')}.`);
    const text = readTextFile(source);
    concernsUs ||= /actorscope/i.test(text);
    const document = open(text, source, env, (problem) => aboutIncludes.push(problem));
    const hasBlock = document.keys.some(isBlockKey);
    concernsUs ||= hasBlock;
    if (concernsUs) layer.warnings.push(...aboutIncludes);
    if (hasBlock) readBlock(layer, document, source, lenient);
    else if (needsBlock) warnOfNearBlocks(layer, document, source);
    else layer.read(document.read(document.keys.filter((key) => key !== '$schema')), { source }, { lenient });
    return hasBlock || !needsBlock;
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    if (!lenient) layer.problems.push(...error.problems);
    else if (concernsUs)
      layer.warnings.push(
        ...withCauses(error.problems).map((it) => ({
          ...it,
          message: `${it.message} So ${source} gives no settings.`,
        })),
      );
    return !lenient;
  }
}

function open(text: string, source: string, env: NodeJS.ProcessEnv, warn: Warn): Document {
  if (formatOf(source) === 'hocon') return openHocon(text, source, { env, defaultList }, warn);
  const tree = (formatOf(source) === 'json' ? parseJson : parseYaml)(text, source) ?? {};
  if (!isTree(tree)) refuse({ source }, expected('an object of settings', tree).message);
  return documentOf(tree);
}

function defaultList(path: readonly string[]): readonly unknown[] | undefined {
  const node = nodeAt(root, isBlockKey(path[0]!) ? path.slice(1) : path);
  if (node?.type !== 'setting' || !Array.isArray(node.fallback)) return undefined;
  return node.kind.impliedItems ?? (node.fallback as unknown[]);
}
