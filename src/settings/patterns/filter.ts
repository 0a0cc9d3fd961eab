import { patternFor, type FilterLists, type Subjects } from './pattern.js';
import type { PatternTarget } from './spellings.js';
import { watchOf, type PatternWatch } from './watch.js';

/** Accepts what matches an include and no exclude. */
export class Filter<Target extends PatternTarget> {
  readonly #includes: ((subject: Subjects[Target]) => boolean)[];
  readonly #excludes: ((subject: Subjects[Target]) => boolean)[];
  readonly #watches: PatternWatch[];

  constructor(
    private readonly lists: FilterLists,
    target: Target,
  ) {
    this.#includes = lists.includes.map((pattern) => patternFor(pattern, target));
    this.#excludes = lists.excludes.map((pattern) => patternFor(pattern, target));
    this.#watches = [lists.includes, lists.excludes].flatMap((list) => watchOf(list) ?? []);
  }

  accepts(subject: Subjects[Target]): boolean {
    for (const watch of this.#watches) watch.see(subject);
    return this.#includes.some((test) => test(subject)) && !this.#excludes.some((test) => test(subject));
  }

  /** The list that decides about `subject`, and the pattern in it that matches, if one does. */
  reason(subject: Subjects[Target]): { list: keyof FilterLists; pattern: string | undefined } {
    const included = this.lists.includes[this.#includes.findIndex((test) => test(subject))];
    const excluded = this.lists.excludes[this.#excludes.findIndex((test) => test(subject))];
    if (included !== undefined && excluded !== undefined) return { list: 'excludes', pattern: excluded };
    return { list: 'includes', pattern: included };
  }
}
