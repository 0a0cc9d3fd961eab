import { compileGlob, type TextTest } from './glob.js';

const MAX_PATTERN_LENGTH = 2048;

/** What a pattern for actors is matched against. */
export interface ActorSubject {
  readonly system: string;
  readonly path: string;
  readonly className: string;
}

export interface FilterLists<Item = string> {
  readonly includes: readonly Item[];
  readonly excludes: readonly Item[];
}

interface ParsedPattern {
  readonly matchesClass: boolean;
  /** The pattern without its prefix or a leading `^`. Its beginning tells which form of an actor's path to match. */
  readonly start: string;
  readonly test: TextTest;
}

/** Throws an error that says what is wrong with `pattern`. */
export function parsePattern(pattern: string): ParsedPattern {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new Error(`A pattern has at most ${MAX_PATTERN_LENGTH} characters.`);
  const [, syntax = 'glob', body = ''] = /^(?:(glob|regex|class):)?([^]*)$/.exec(pattern)!;
  if (body === '') throw new Error('A pattern cannot be empty.');
  if (syntax !== 'regex') return { matchesClass: syntax === 'class', start: body, test: compileGlob(body) };
  // The body is first compiled alone, because an invalid one such as "a)(b" would be valid inside the group.
  const whole = new RegExp(`^(?:${new RegExp(body).source})$`, 's');
  return {
    matchesClass: false,
    start: body.replace(/^\^/, '').replaceAll('\\/', '/'),
    test: (text) => whole.test(text),
  };
}

export function actorPattern(pattern: string): (actor: ActorSubject) => boolean {
  const { matchesClass, start, test } = parsePattern(pattern);
  if (matchesClass) return (actor) => test(actor.className);
  if (start.startsWith('/')) return (actor) => test(actor.path);
  if (start.startsWith('user/') || start.startsWith('system/')) return (actor) => test(actor.path.slice(1));
  if (pattern === '**') return () => true;
  return (actor) => test(actor.system + actor.path);
}

export function textPattern(pattern: string): TextTest {
  return parsePattern(pattern).test;
}

/** Accepts what matches an include and no exclude. */
export class Filter<Subject> {
  readonly #includes: ((subject: Subject) => boolean)[];
  readonly #excludes: ((subject: Subject) => boolean)[];

  constructor(
    private readonly lists: FilterLists,
    compile: (pattern: string) => (subject: Subject) => boolean,
  ) {
    this.#includes = lists.includes.map(compile);
    this.#excludes = lists.excludes.map(compile);
  }

  accepts(subject: Subject): boolean {
    return this.#includes.some((test) => test(subject)) && !this.#excludes.some((test) => test(subject));
  }

  /** The list that decides about `subject`, and the pattern in it that matches, if one does. */
  reason(subject: Subject): { list: keyof FilterLists; pattern: string | undefined } {
    const included = this.lists.includes[this.#includes.findIndex((test) => test(subject))];
    const excluded = this.lists.excludes[this.#excludes.findIndex((test) => test(subject))];
    if (included !== undefined && excluded !== undefined) return { list: 'excludes', pattern: excluded };
    return { list: 'includes', pattern: included };
  }
}
