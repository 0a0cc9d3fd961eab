/**
 * Other spellings of a pattern: those of shells, routers, Akka, Phobos, Cinnamon and Kamon. A pattern matches what it says
 * to the letter, since a name may hold any character, and also what its readings match.
 */
import { itemsOf, unquoted } from '../sources/text.js';
import { compileGlob, isClass } from './glob.js';

/** What a pattern is matched against. A `name` is that of a metric, a span or a stream, and a `path` that of a request. */
export type PatternTarget = 'actor' | 'message' | 'name' | 'dispatcher' | 'host' | 'path';

export const MAX_ALTERNATIVES = 100;
const GUARDIANS = ['user', 'system'];
const AKKA_ADDRESS = /^(?:Actor\[)?(?:akka|pekko)(?:\.\w+)*:\/\/([^/@]+)(?:@[^/]*)?(\/[^#]*?)?(?:#-?\d+\]?)?$/i;
const ROUTE_PARAMETER = /(?<=\/)(?::\w+(?:\([^/]*\))?\??|\{[\w-]+(?::[^/]*)?\}|<[\w:]+>|\[[a-z]\w+\](?=\/|$))/g;
const AKKA_DISPATCHERS = ['default-dispatcher', 'akka.actor.default-dispatcher', 'pekko.actor.default-dispatcher'];

/** A class or a package of the JVM, such as `com.example.Basket` or `com.example.*`. */
export function isJavaName(text: string): boolean {
  return /^(?:[a-z]\w*\.)+[A-Z][\w$]*\*?$|^(?:[a-z]\w*\.){2,}\*$/.test(text);
}

/** The patterns that `written` stands for, in our own syntax. Mostly that is `written` alone. */
export function readingsOf(written: string, target: PatternTarget): string[] {
  const separated =
    target === 'actor' || target === 'path' ? written.replace(/(?<![\s;,:])[ ;]+(?=\/)/g, ',') : written;
  const readings = itemsOf(unquoted(separated)).flatMap((item) => {
    const [, prefix = '', body = ''] = /^(?:(glob|class|regexp?)\s*:\s*)?([^]*)$/i.exec(item)!;
    const syntax = prefix.toLowerCase();
    if (syntax.startsWith('regex')) return `regex:${target === 'actor' ? actorRegex(body) : body}`;
    if (syntax === 'class') return alternativesOf(body).map((name) => `class:${simpleClassName(name)}`);
    return alternativesOf(body).map(GLOB_READERS[target]);
  });
  return [...new Set(readings)];
}

/** Multiplies out braces, as in `{a,b}`. Past the limit they stay as they are. */
function alternativesOf(glob: string): string[] {
  const [done, open]: [string[], string[]] = [[], [glob]];
  while (open.length > 0) {
    const next = open.pop()!;
    const group = /\{([^{},]*,[^{}]*)\}/.exec(next);
    if (group === null) {
      done.unshift(next);
      continue;
    }
    const [before, after] = [next.slice(0, group.index), next.slice(group.index + group[0].length)];
    for (const choice of group[1]!.split(',')) open.push(before + choice.trim() + after);
    if (done.length + open.length > MAX_ALTERNATIVES) return [glob];
  }
  return done;
}

function simpleClassName(name: string): string {
  return isJavaName(name) && !name.endsWith('.*') ? name.replace(/^.*[.$](?=\w)|\$$/g, '') : name;
}

/** The start of an expression decides whether it sees the system's name, and a group hides that start. */
function actorRegex(body: string): string {
  const start = /^\^?(?:\((?:\?:)?\^?)+(\\?\/|user\\?\/|system\\?\/)/.exec(body)?.[1];
  if (start === undefined) return body;
  const unanchored = body.replace(/(?<=^|\(|\(\?:|\|)\^/g, '');
  return `[^/]*${/^\\?\//.test(start) ? '' : '/'}(?:${unanchored})`;
}

const GLOB_READERS: Record<PatternTarget, (glob: string) => string> = {
  actor: actorGlob,
  // A type such as `order.Paid` is no class of the JVM.
  message: (glob) => (glob.split('.').length > 2 ? simpleClassName(glob) : glob),
  name: (glob) => glob,
  dispatcher: (glob) =>
    glob.replace(/(?<=^|\/)(?:akka\.|pekko\.|default-)[^/]*$/, (name) =>
      AKKA_DISPATCHERS.some(compileGlob(name)) ? 'default' : name,
    ),
  host(glob) {
    const host = glob
      .toLowerCase()
      .replace(/^https?:\/\/|\/$/g, '')
      .replace(/^\./, '*.')
      .replace(/^[\da-f]*(:[\da-f]*){2,}$/, '[$&]');
    return /:[^\]]*$|\*$|\//.test(host) ? host : `${host}:*`;
  },
  path(glob) {
    const path = glob.replace(ROUTE_PARAMETER, (part) => (part[0] === '[' && isClass(part) ? part : '*'));
    // Every path begins with a slash, which a leading `*` would not match.
    if (/^\*(?![*/])/.test(path)) return `*${path}`;
    return /^[/*!^]|:\/\//.test(path) ? path : `/${path}`;
  },
};

function actorGlob(glob: string): string {
  if (isJavaName(glob)) return glob.endsWith('.*') ? glob : `class:${simpleClassName(glob)}`;
  const path = glob
    .replace(AKKA_ADDRESS, '$1$2')
    .replace(/\/{2,}/g, '/')
    .replace(/(?<=.)\/$/, '')
    .replace(
      /^([^/]*\/)?(?:user|system)(?=\/|$)/i,
      (start, system: string = '') => system + start.slice(system.length).toLowerCase(),
    )
    // Akka keeps entities under /system/sharding, and Cinnamon has a short form for that.
    .replace(/^sharded:([^/]+)$/, (_, region: string) => `/user/${region === '?' ? '*' : region}/*`)
    .replace(/^([^/]*)\/system\/sharding\//, '$1/user/');
  if (!path.startsWith('/') || canMatchAnActor(path) || /^\/(user|system)?$/.test(path)) return path;
  // It is either a system's name after a slash, or a path below /user as Akka's deployment section has it.
  return /^\/[^/]+\/(user|system)\/./.test(path) ? path.slice(1) : `/user${path}`;
}

/** Splits a glob for actors into the system's name, if it has one, and the rest. */
export function systemAndPath(glob: string): [system: string | undefined, path: string] {
  if (/^(user|system)\//.test(glob)) return [undefined, `/${glob}`];
  const slash = glob.includes('/') ? glob.indexOf('/') : glob.length;
  return [slash === 0 ? undefined : glob.slice(0, slash), glob.slice(slash)];
}

/** Whether it leaves room for a guardian and a name, which every actor's path has. */
export function canMatchAnActor(glob: string): boolean {
  const [system, path] = systemAndPath(glob);
  if (system?.includes('**') === true) return true;
  const [, guardian = '', ...names] = path.split('/');
  const crosses = guardian.includes('**');
  const matches = compileGlob(crosses ? guardian.slice(0, guardian.indexOf('**') + 1) : guardian, { classes: true });
  return GUARDIANS.some(matches) && (crosses || names.length > 0);
}
