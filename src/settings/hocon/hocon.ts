/** HOCON, with includes of local files. */
import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { refuse } from '../error.js';
import { isPresent, readTextFile } from '../sources/text-file.js';
import type { Tree } from '../sources/tree.js';
import { tokenize } from './lexer.js';
import { Parser, type Include, type KeyDefinition, type Nesting } from './parser.js';
import { Resolver } from './resolver.js';

const MAX_INCLUDES = 100;

export function parseHocon(text: string, source: string, env: NodeJS.ProcessEnv = process.env): Tree {
  let included = 0;

  function parse(content: string, file: string, nesting: Nesting, outer: readonly string[]): KeyDefinition[] {
    const chain = [...outer, file];
    return new Parser(tokenize(content, file), nesting, (include, at) =>
      filesFor(include, file).flatMap((next) => {
        if (chain.some((earlier) => isPresent(earlier) && realpathSync(earlier) === realpathSync(next))) {
          refuse(include.origin, `The includes form a cycle: ${[...chain, next].join(' > ')}.`);
        }
        if (++included > MAX_INCLUDES) refuse(include.origin, `More than ${MAX_INCLUDES} files are included.`);
        return parse(readTextFile(next), next, at, chain);
      }),
    ).document();
  }

  return new Resolver(parse(text, source, { path: [], depth: 0 }, []), env, source).resolve();
}

/** The files that an include names. A name with no extension means both `.json` and `.conf`, and `.conf` wins. */
function filesFor({ name, fromWorkingDirectory, required, origin }: Include, includer: string): string[] {
  const path = fromWorkingDirectory || isAbsolute(name) ? name : join(dirname(includer), name);
  if (/\.(ya?ml|properties|[cm]?[jt]s)$/i.test(name))
    refuse(origin, `Only HOCON and JSON files can be included, not ${name}.`);
  const files = (/\.(conf|json)$/i.test(name) ? [path] : [`${path}.json`, `${path}.conf`]).filter(isPresent);
  if (required && files.length === 0) refuse(origin, `The required file ${path} does not exist.`);
  return files;
}
