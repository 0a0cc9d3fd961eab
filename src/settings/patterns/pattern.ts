import { compileGlob, type TextTest } from './glob.js';
import { readingsOf, type PatternTarget } from './spellings.js';

const MAX_PATTERN_LENGTH = 2048;

/** What a pattern for actors is matched against. */
export interface ActorSubject {
  readonly system: string;
  readonly path: string;
  readonly className: string;
}

export interface Subjects {
  actor: ActorSubject;
  message: { readonly type: string; readonly className: string };
  /** It is matched by its name, and by `system/name`. */
  dispatcher: { readonly system: string; readonly name: string };
  name: string;
  host: string;
  path: string;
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
export function parsePattern(pattern: string, options?: { classes: boolean }): ParsedPattern {
  if (pattern.length > MAX_PATTERN_LENGTH) throw new Error(`A pattern has at most ${MAX_PATTERN_LENGTH} characters.`);
  const [, syntax = 'glob', body = ''] = /^(?:(glob|regex|class):)?([^]*)$/.exec(pattern)!;
  if (body === '') throw new Error('A pattern cannot be empty.');
  if (syntax !== 'regex') return { matchesClass: syntax === 'class', start: body, test: compileGlob(body, options) };
  // The body is first compiled alone, because an invalid one such as "a)(b" would be valid inside the group.
  const whole = new RegExp(`^(?:${new RegExp(body).source})$`, 's');
  return {
    matchesClass: false,
    start: body.replace(/^\^/, '').replaceAll('\\/', '/'),
    test: (text) => whole.test(text),
  };
}

/** The written pattern to the letter, and those of its readings that say something else. */
export function parseWithReadings(written: string, target: PatternTarget): ParsedPattern[] {
  const readings = readingsOf(written, target).flatMap((reading) => {
    const classes = reading.includes('[') && !/^regex:|^\[[^\]]*:/.test(reading);
    try {
      return reading === written && !classes ? [] : parsePattern(reading, { classes });
    } catch {
      // doubts.ts reports a reading that is no pattern.
      return [];
    }
  });
  return [parsePattern(written), ...readings];
}

export function actorTest({ matchesClass, start, test }: ParsedPattern): (actor: ActorSubject) => boolean {
  if (matchesClass) return (actor) => test(actor.className);
  if (start.startsWith('/')) return (actor) => test(actor.path);
  if (start.startsWith('user/') || start.startsWith('system/')) return (actor) => test(actor.path.slice(1));
  if (start === '**') return () => true;
  return (actor) => test(actor.system + actor.path);
}

const TESTS: { [Target in PatternTarget]: (parsed: ParsedPattern) => (subject: Subjects[Target]) => boolean } = {
  actor: actorTest,
  message:
    ({ matchesClass, test }) =>
    ({ type, className }) =>
      test(matchesClass ? className : type),
  dispatcher:
    ({ test }) =>
    ({ system, name }) =>
      test(name) || test(`${system}/${name}`),
  name: ({ test }) => test,
  host: ({ test }) => test,
  path: ({ test }) => test,
};

export function patternFor<Target extends PatternTarget>(
  written: string,
  target: Target,
): (subject: Subjects[Target]) => boolean {
  const tests = parseWithReadings(written, target).map(TESTS[target]);
  return tests.length === 1 ? tests[0]! : (subject) => tests.some((test) => test(subject));
}
