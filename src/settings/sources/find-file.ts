/** Finds the settings file. */
import { join } from 'node:path';
import { refuse, type Warn } from '../error.js';
import { expected } from '../schema/values.js';
import { ourVariables } from './environment.js';
import { isPresent, warnOfBrokenLink } from './text-file.js';
import { variableText } from './text.js';

export const EXTENSIONS = ['.conf', '.json', '.yaml', '.yml'];
const FOLDERS = ['.', 'config'];
/** Names that an editor or a guess gives the file. */
const WRONG_EXTENSIONS = ['.hocon', '.jsonc', '.toml', '.properties', '.conf.txt', '.json.txt', '.yaml.txt'];
const APPLICATION_FILES = [...FOLDERS, 'conf'].map((folder) => join(folder, 'application.conf'));

export interface FoundFile {
  readonly path: string;
  /** Whether a mistake in it is only a warning, because nobody has plainly named it. */
  readonly lenient: boolean;
  /** Whether it is the application's own, which counts only if it has a block of ours. */
  readonly needsBlock: boolean;
}

/** The files to try, in their order. */
export function findFiles(option: unknown, env: NodeJS.ProcessEnv, warn: Warn): FoundFile[] {
  if (option === false) return [];
  if (typeof option === 'string' && option.trim() !== '') return [named(option, false)];
  if (option !== undefined) refuse({ source: 'options' }, `configFile: ${expected('a path or false', option).message}`);
  const variable = ourVariables(env).find(({ name }) => name.toUpperCase() === 'CONFIG');
  if (variable?.source === 'ACTORSCOPE_CONFIG') return [named(variable.text, false)];
  return [...(variable === undefined ? [] : [named(variable.text, true)]), ...usualFiles(warn)];
}

function named(written: string, lenient: boolean): FoundFile {
  const path = isPresent(written) ? written : (variableText(written)?.trim() ?? written);
  return { path, lenient, needsBlock: false };
}

function usualFiles(warn: Warn): FoundFile[] {
  const namesIn = (folder: string, extensions: string[]): string[] =>
    extensions.map((extension) => join(folder, `actorscope${extension}`));
  for (const folder of FOLDERS) {
    const names = namesIn(folder, EXTENSIONS);
    for (const name of names) warnOfBrokenLink(name, warn);
    const [path, other] = names.filter(isPresent);
    if (other !== undefined)
      refuse({ source: path! }, `${other} exists too. Keep one, or name one in ACTORSCOPE_CONFIG.`);
    if (path !== undefined) return [{ path, lenient: false, needsBlock: false }];
  }
  for (const source of FOLDERS.flatMap((folder) => namesIn(folder, WRONG_EXTENSIONS)).filter(isPresent))
    warn({ source, key: '', message: `It is not read. A settings file's name ends in ${EXTENSIONS.join(', ')}.` });
  for (const source of namesIn('conf', EXTENSIONS).filter(isPresent))
    warn({ source, key: '', message: 'It is not read. Move it to config/, or name it in ACTORSCOPE_CONFIG.' });
  return APPLICATION_FILES.filter(isPresent).map((path) => ({ path, lenient: true, needsBlock: true }));
}
