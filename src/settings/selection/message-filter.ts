import { fault } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import type { MessageMatcher } from '../schema/system-schema.js';
import { parseWithReadings, type FilterLists } from '../patterns/pattern.js';
import { watchOf, type PatternWatch } from '../patterns/watch.js';

type MessageTest = (message: unknown, type: string) => boolean;

const PRIMITIVES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Symbol, 'symbol'],
]);
const compiled = new WeakMap<readonly MessageMatcher[], MessageTest[]>();

/** Decides which messages may begin a trace. Results are not cached, because a predicate may read the contents. */
export class MessageFilter {
  readonly #includes: MessageTest[];
  readonly #excludes: MessageTest[];
  readonly #watches: PatternWatch[];

  constructor({ includes, excludes }: FilterLists<MessageMatcher>) {
    this.#includes = testsFor(includes);
    this.#excludes = testsFor(excludes);
    this.#watches = [includes, excludes].flatMap((list) => watchOf(list) ?? []);
  }

  accepts(message: unknown, type: string): boolean {
    for (const watch of this.#watches) if (!watch.idle) watch.see({ type, className: classNameOf(message) });
    return (
      (this.#includes.length === 0 || anyOf(this.#includes, message, type)) && !anyOf(this.#excludes, message, type)
    );
  }
}

function anyOf(tests: MessageTest[], message: unknown, type: string): boolean {
  for (const test of tests) {
    try {
      if (immediate(test(message, type))) return true;
    } catch (error) {
      fault('filter', 'a predicate in tracing.messages threw, and counts as no match', error);
    }
  }
  return false;
}

function testsFor(matchers: readonly MessageMatcher[]): MessageTest[] {
  let tests = compiled.get(matchers);
  if (tests === undefined) compiled.set(matchers, (tests = matchers.flatMap(testFor)));
  return tests;
}

function classNameOf(message: unknown): string {
  try {
    return String((message as object | undefined)?.constructor?.name ?? '');
  } catch {
    return '';
  }
}

function testFor(matcher: MessageMatcher): MessageTest | MessageTest[] {
  if (typeof matcher === 'string') {
    return parseWithReadings(matcher, 'message').map(({ matchesClass, test }): MessageTest =>
      matchesClass ? (message) => test(classNameOf(message)) : (_, type) => test(type),
    );
  }
  if (!isClass(matcher)) return (message) => (matcher as (message: unknown) => boolean)(message);
  const primitive = PRIMITIVES.get(matcher);
  return (message) => typeof message === primitive || message instanceof matcher;
}

/**
 * Tells a class from a predicate. A class without the `class` keyword, such as a built-in or a transpiled one, is
 * recognised by the capital letter of its name.
 */
function isClass(matcher: Exclude<MessageMatcher, string>): boolean {
  if (matcher.prototype === undefined) return false;
  return /^class\b/.test(Function.prototype.toString.call(matcher)) || /^[A-Z]/.test(matcher.name);
}
