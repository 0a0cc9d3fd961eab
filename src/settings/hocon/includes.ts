/** Reads a HOCON file together with the local files that it includes, within limits for them all. */
import { realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { refuse, SettingsError, type Origin, type Warn } from '../error.js';
import { parseProperties } from '../sources/properties.js';
import { isPresent, isProperties, readTextFile, warnOfBrokenLink } from '../sources/text-file.js';
import { MAX_NESTING, TOO_DEEP } from '../sources/tree.js';
import { KeyPath } from './key-path.js';
import { tokenize } from './lexer.js';
import { definitionAt, Parser, type Definition, type Include, type Nesting } from './parser.js';
import type { Surroundings } from './resolver.js';

const MAX_INCLUDES = 100;
/** For all included files. A file counts each time that it is included. */
const MAX_INCLUDED_BYTES = 2 * 1024 * 1024;
/** A name with no extension means all of these. The last one wins. */
const EXTENSIONS = ['.properties', '.json', '.conf'];

export function definitionsIn(text: string, source: string, surroundings: Surroundings, warn: Warn): Definition[] {
  const included = { files: 0, bytes: 0 };
  /** A file's includes are all counted before any is parsed, so that too much is refused early. */
  const waiting: (() => void)[] = [];

  function parse(content: string, chain: readonly string[], nesting: Nesting): Definition[] {
    return new Parser(tokenize(content, chain.at(-1)!), nesting, (include, at) => {
      let files: string[];
      try {
        files = filesFor(include, chain.at(-1)!, warn).filter(
          (file) => !isProperties(file) || isProperties(include.name) || surroundings.takesUnnamedProperties(),
        );
      } catch (error) {
        // The object that holds this include may be the application's own, which nobody will read.
        if (error instanceof SettingsError) return [{ unreadable: error }];
        throw error;
      }
      return files.map((file) => enqueue(file, chain, at, include.origin));
    }).document();
  }

  function enqueue(file: string, chain: readonly string[], nesting: Nesting, origin: Origin): Definition {
    if (chain.some((earlier) => isPresent(earlier) && realpathSync(earlier) === realpathSync(file)))
      refuse(origin, `The includes form a cycle: ${[...chain, file].join(' > ')}.`);
    if (++included.files > MAX_INCLUDES) refuse(origin, `More than ${MAX_INCLUDES} files are included.`);
    const content = readTextFile(file);
    included.bytes += statSync(file).size;
    if (included.bytes > MAX_INCLUDED_BYTES) refuse(origin, 'The included files are together larger than 2 MB.');
    const definition: { included: Definition[] } = { included: [] };
    waiting.push(() => {
      definition.included = isProperties(file)
        ? propertiesIn(content, file, nesting)
        : parse(content, [...chain, file], nesting);
    });
    return definition;
  }

  const definitions = parse(text, [source], { path: KeyPath.ROOT, depth: 0 });
  for (const parseNext of waiting) parseNext();
  return definitions;
}

/** Where a key has both a value and keys below it, those win. So longer keys are defined later. */
function propertiesIn(text: string, source: string, nesting: Nesting): Definition[] {
  return parseProperties(text, source)
    .sort((one, other) => one.keys.length - other.keys.length)
    .map(({ keys, value, origin }) => {
      if (nesting.depth + keys.length > MAX_NESTING) refuse(origin, TOO_DEEP);
      return definitionAt(keys, undefined, { type: 'scalar', value, text: value }, origin);
    });
}

function filesFor({ name, from, required, origin }: Include, includer: string, warn: Warn): string[] {
  if (from === 'url' || from === 'classpath' || /^[a-z][a-z\d+.-]+:/i.test(name))
    refuse(origin, 'Only local files can be included, not a URL or a classpath resource.');
  if (/\.(ya?ml|[cm]?[jt]s)$/i.test(name))
    refuse(origin, `Only HOCON and JSON files, and .properties files, can be included, not ${name}.`);
  const path = from === 'file' || isAbsolute(name) ? name : join(dirname(includer), name);
  const hasExtension = EXTENSIONS.some((extension) => name.toLowerCase().endsWith(extension));
  const candidates = hasExtension ? [path] : EXTENSIONS.map((extension) => path + extension);
  for (const candidate of candidates) warnOfBrokenLink(candidate, warn);
  const files = candidates.filter(isPresent);
  if (required && files.length === 0) refuse(origin, `The required file ${path} does not exist.`);
  return files;
}
