/** Patterns that can match nothing, or hardly anything, whichever way they are read. */
import {
  canMatchAnActor,
  isJavaName,
  MAX_ALTERNATIVES,
  readingsOf,
  systemAndPath,
  type PatternTarget,
} from './spellings.js';
import type { WrittenPattern } from './written.js';

const SIGNS_OF_A_REGEX = /^\/?\^|\w\$$|\\[dwsS./]|[\].)]\+|\/user\/\.\*|\(.*\|.*\)|\|\//;

/** An include beside one that takes everything, as after `+=`, has no effect. */
export function doubtInList({ pattern, path, list }: WrittenPattern): string | undefined {
  const all = list?.[0];
  const covers = all === '**' || (all === '/user/**' && pattern.startsWith('/user/'));
  if (!covers || pattern === all || path.at(-1) !== 'includes') return undefined;
  return `"${pattern}" adds nothing to "${all}". To select less, set the list with =.`;
}

/** Says what is wrong with `written`, and what was probably meant. */
export function doubtAbout(written: string, target: PatternTarget): string | undefined {
  for (const reading of readingsOf(written, target)) {
    const problem = reading.startsWith('regex:')
      ? regexProblem(reading.slice(6), target)
      : globProblem(reading, target);
    if (problem !== undefined) return `"${written}" ${problem}`;
  }
  return undefined;
}

function regexProblem(source: string, target: PatternTarget): string | undefined {
  try {
    new RegExp(source);
  } catch (error) {
    return `matches nothing. ${(error as Error).message}`;
  }
  if (source.replace(/\\.|\{.*?\}|\[.*?\]|\(.*\)/g, '').includes(','))
    return 'is one regular expression, with a comma in it. For several patterns, put it last. For a comma, write [,].';
  const literal = /^\/(\^.*|[^/]*)\/[a-z]*$/.exec(source)?.[1];
  if (literal !== undefined && (literal.startsWith('^') || !['actor', 'path'].includes(target)))
    return `has the slashes of a JavaScript literal. Write "regex:${literal}".`;
  if (target === 'actor' && /\/\*$/.test(source) && !source.includes('.*'))
    return `matches no child: in a regular expression, * repeats the slash. Write "${source}".`;
  return undefined;
}

function isRegex(source: string): boolean {
  try {
    return new RegExp(source) instanceof RegExp;
  } catch {
    return false;
  }
}

function foreignSyntax(glob: string): string | undefined {
  const braced = glob.replace(/[+@]\(([^()]*)\)/g, (_, choices: string) => `{${choices.replaceAll('|', ',')}}`);
  if (braced !== glob) return `has a syntax that is not read here. Write "${braced}".`;
  if (/\{\w+\.\.\w+\}/.test(glob))
    return 'has a range in braces, which is not read here. List the choices, or write a set such as [1-3].';
  const source = /^\/(\^.*)\/[a-z]*$/.exec(glob)?.[1] ?? glob.replace(/^class:/, '');
  if (!SIGNS_OF_A_REGEX.test(glob) || !isRegex(source)) return undefined;
  const instead = glob.startsWith('class:') ? 'Use *, ? and {a,b}' : `Write "regex:${source}"`;
  return `looks like a regular expression, but is read as a glob. ${instead}.`;
}

function globProblem(glob: string, target: PatternTarget): string | undefined {
  if (glob.startsWith('!'))
    return `matches nothing, because ! negates nothing here. Put "${glob.slice(1)}" into excludes.`;
  const foreign = foreignSyntax(glob);
  if (foreign !== undefined) return foreign;
  if (/\{[^{},]*,[^{}]*\}/.test(glob))
    return `has more than ${MAX_ALTERNATIVES} alternatives, so its braces are taken to the letter.`;
  if (target === 'actor') return actorProblem(glob);
  if (target === 'host' && glob.includes('/'))
    return 'matches no host. A host is written as name:port, and a path goes into paths.';
  if (target === 'path' && glob.includes('://'))
    return `matches no path. Write "${glob.replace(/^.*?:\/\/[^/]*/, '') || '/**'}", and put the host into hosts.`;
  if (target === 'path' && /\?[^/]*=/.test(glob))
    return `matches no path, because the query is left out. Write "${glob.split('?', 1)[0]}".`;
  if (target === 'message' && /^\/[^/*]+\/[a-z]?$/.test(glob))
    return `looks like a regular expression. Write "regex:${glob.split('/')[1]}".`;
  return undefined;
}

function actorProblem(glob: string): string | undefined {
  const name = glob.replace(/^class:/, '');
  if (isJavaName(name))
    return 'matches no actor, because a class has no package in JavaScript. Name the classes, as in "class:{Basket,Order}", or their paths.';
  if (name !== glob) return name.includes('/') ? `matches no class. For a path, write "${name}".` : undefined;
  if (canMatchAnActor(glob)) return undefined;
  const [system = '', path] = systemAndPath(glob);
  if (/^\/(user|system)$/.test(path)) return `matches no actor. For all below it, write "${glob}/**".`;
  if (path === '' || path === '/')
    return `matches no actor. Write "${/^(user)?$/.test(system) ? '/user/**' : `/user/${system}`}".`;
  if (system === '*') return `matches no actor. Write "**${path}".`;
  return `matches no actor. Write "/user/${glob}", or "${system}/user${path}" if ${system} is a system.`;
}
