/** Reads a settings file, in the format that its name gives. */
import { extname } from 'node:path';
import { refuse, SettingsError, type SettingsProblem, type Warn } from '../error.js';
import { openHocon } from '../hocon/hocon.js';
import { root } from '../schema/schema.js';
import { expected } from '../schema/values.js';
import { isBlockKey, readBlock, warnOfNearBlocks } from './block.js';
import { doubtInHocon, doubtInYamlOrJson } from './doubts.js';
import { EXTENSIONS, findFiles, type FoundFile } from './find-file.js';
import { FALLBACKS, HoconSurroundings } from './hocon-surroundings.js';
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

const NOTICES = {
  'quotes-stay': 'The quotes around the variables that it uses are taken as part of their values.',
  'no-properties':
    'A .properties file that it includes without the extension does not fit these settings, and is left out.',
};

export interface FileLayer {
  readonly path: string;
  readonly layer: SettingsLayer;
}

/** `option` is `configFile`. `warn` gets what concerns the files that are passed over. */
export function fileLayer(option: unknown, env: NodeJS.ProcessEnv, warn: Warn): FileLayer | undefined {
  for (const file of findFiles(option, env, warn)) {
    const { path } = file;
    const { layer, counts } = bestReading(file, env);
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

interface Reading {
  readonly layer: SettingsLayer;
  readonly surroundings: HoconSurroundings;
  /** Whether the file is the settings file. */
  readonly counts: boolean;
  readonly mistakes: number;
}

function bestReading(file: FoundFile, env: NodeJS.ProcessEnv): Reading {
  let best = read(file, new HoconSurroundings(env, []));
  for (const fallback of FALLBACKS) {
    const ofProperties = fallback === 'no-properties';
    if (!best.surroundings.relevant.has(fallback) || (best.mistakes === 0 && !ofProperties)) continue;
    const other = read(file, new HoconSurroundings(env, [...best.surroundings.fallbacks, fallback]));
    const erased = ofProperties && other.layer.assignments.some(({ path }) => !best.layer.has(path));
    if (!(other.mistakes < best.mistakes || (erased && other.mistakes === best.mistakes))) continue;
    if (fallback !== 'empty-is-unset')
      other.layer.warnings.push({ source: file.path, key: '', message: NOTICES[fallback] });
    best = other;
  }
  return best;
}

function read({ path: source, lenient, needsBlock }: FoundFile, surroundings: HoconSurroundings): Reading {
  const layer = new SettingsLayer(root, { doubt: formatOf(source) === 'hocon' ? doubtInHocon : doubtInYamlOrJson });
  const aboutIncludes: SettingsProblem[] = [];
  let concernsUs = !needsBlock;
  try {
    if (formatOf(source) === undefined) refuse({ source }, `A settings file's name ends in ${EXTENSIONS.join(', ')}.`);
    const text = readTextFile(source);
    concernsUs ||= /actorscope/i.test(text);
    const document = open(text, source, surroundings, (problem) => aboutIncludes.push(problem));
    const hasBlock = document.keys.some(isBlockKey);
    concernsUs ||= hasBlock;
    if (concernsUs) layer.warnings.push(...aboutIncludes);
    if (hasBlock) readBlock(layer, document, source, lenient);
    else if (needsBlock) warnOfNearBlocks(layer, document, source);
    else layer.read(document.read(document.keys.filter((key) => key !== '$schema')), { source }, { lenient });
    return { layer, surroundings, counts: hasBlock || !needsBlock, mistakes: layer.badValues + layer.problems.length };
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    // The problem may quote a line of the application's own, such as a password.
    const message = `This cannot be read, so ${source} gives no settings. \`npx actorscope check ${source}\` says why.`;
    if (!lenient) layer.problems.push(...error.problems);
    else if (concernsUs) layer.warnings.push({ ...error.problems[0]!, ...(needsBlock && { message }) });
    return { layer, surroundings, counts: !lenient, mistakes: Infinity };
  }
}

function open(text: string, source: string, surroundings: HoconSurroundings, warn: Warn): Document {
  if (formatOf(source) === 'hocon') return openHocon(text, source, surroundings, warn);
  const tree = (formatOf(source) === 'json' ? parseJson : parseYaml)(text, source) ?? {};
  if (!isTree(tree)) refuse({ source }, expected('an object of settings', tree).message);
  return documentOf(tree);
}
