/**
 * Notes which of the written patterns have matched something, and warns when one has only just missed. Once all patterns
 * of a watch have matched, it costs nothing.
 */
import { warnOfProblem } from '../warnings.js';
import { nearMissOf, type NearMiss } from './near-misses.js';
import { patternFor, type FilterLists, type Subjects } from './pattern.js';
import { readingsOf, type PatternTarget } from './spellings.js';
import { problemWith, type WrittenPattern } from './written.js';

/** The search for a near miss is slower than a match. So it is made for this many subjects, and then for every hundredth. */
const FIRST_SUBJECTS = 1000;
const LATER_SUBJECTS_APART = 100;
const MOST_PATTERNS_SEARCHED = 20;

type Subject = Subjects[PatternTarget];

interface Watched {
  readonly written: WrittenPattern;
  readonly matches: (subject: Subject) => boolean;
  /** Null once it has warned. */
  nearMiss?: NearMiss<PatternTarget> | null;
}

export class PatternWatch {
  #unmatched: Watched[];
  /** Each returns true when it has warned. */
  #checks: ((subject: Subject) => boolean)[] = [];
  #subjects = 0;

  constructor(patterns: readonly WrittenPattern[]) {
    this.#unmatched = patterns.map((written) => {
      let test: Watched['matches'] | undefined;
      return { written, matches: (subject) => (test ??= patternFor(written.pattern, written.target))(subject) };
    });
  }

  get unmatched(): WrittenPattern[] {
    return this.#unmatched.map(({ written }) => written);
  }

  get idle(): boolean {
    return this.#unmatched.length + this.#checks.length === 0;
  }

  see(subject: Subject): void {
    if (this.idle) return;
    if (this.#unmatched.some(({ matches }) => matches(subject)))
      this.#unmatched = this.#unmatched.filter(({ matches }) => !matches(subject));
    if (++this.#subjects > FIRST_SUBJECTS && this.#subjects % LATER_SUBJECTS_APART !== 0) return;
    this.#checks = this.#checks.filter((check) => !check(subject));
    for (const watched of this.#unmatched.slice(0, MOST_PATTERNS_SEARCHED)) {
      const { written } = watched;
      if (watched.nearMiss === null) continue;
      const meant = (watched.nearMiss ??= nearMissOf(written.pattern, written.target))(subject);
      if (meant === undefined) continue;
      watched.nearMiss = null;
      warnOfProblem(problemWith(written, `"${written.pattern}" has matched nothing so far. Did you mean "${meant}"?`));
    }
  }

  /**
   * In Cinnamon a last `*` takes a whole subtree, and here one level. So this warns if something deeper is left out, which
   * the lists say nothing about.
   */
  warnOfSubtree(written: WrittenPattern, { includes, excludes }: FilterLists): void {
    const { pattern, target } = written;
    const subtrees = readingsOf(pattern, target).filter((it) => it.endsWith('/*') && !/^regex:|\*\*/.test(it));
    if (subtrees.length === 0 || this.#checks.length === MOST_PATTERNS_SEARCHED) return;
    let tests: Record<'below' | 'listed', Watched['matches'][]> | undefined;
    const compile = (patterns: string[]): Watched['matches'][] => patterns.map((it) => patternFor(it, target));
    this.#checks.push((subject) => {
      tests ??= { below: compile(subtrees.map((it) => `${it}/**`)), listed: compile([...includes, ...excludes]) };
      if (!tests.below.some((test) => test(subject)) || tests.listed.some((test) => test(subject))) return false;
      const advice = `For all levels, write "${subtrees[0]}*". If one is meant, exclude "${subtrees[0]}/**".`;
      warnOfProblem(problemWith(written, `"${pattern}" takes one level, and has left out something deeper. ${advice}`));
      return true;
    });
  }
}

const watches = new WeakMap<object, PatternWatch>();

/** `holder` is the list or table in the settings that has the patterns. The code that applies it shows the watch its subjects. */
export function watchOf(holder: object): PatternWatch | undefined {
  return watches.get(holder);
}

export function watch(holder: object, patterns: readonly WrittenPattern[]): PatternWatch {
  const made = new PatternWatch(patterns);
  watches.set(holder, made);
  return made;
}
