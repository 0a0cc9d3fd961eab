/** What the levels of a pino logger mean, given its `customLevels`, `useOnlyCustomLevels` and `levelComparison`. */
import type { LogFn } from 'pino';
import { isSeverity, matchLevels, namesAnError, SEVERITIES, type MatchingLevels, type Severity } from './levels.js';
import { internal, symbolsOf, type AnyLogger } from './pino-internals.js';

export const STANDARD_VALUES: Readonly<Record<Severity, number>> = {
  fatal: 60,
  error: 50,
  warn: 40,
  info: 30,
  debug: 20,
  trace: 10,
};

interface Ranking {
  readonly matching: MatchingLevels;
  /** The names of the levels that are `error` or worse. */
  readonly errors: ReadonlySet<string>;
}

/** Whether a line at `level` is written by a logger that is set to `threshold`. */
type Comparison = (level: number, threshold: number) => boolean;

/** The key is a logger's `levels`, which it shares with its children. */
const rankings = new WeakMap<object, Ranking>();

function rank(logger: AnyLogger): Ranking {
  const symbols = symbolsOf(logger);
  const passes: Comparison =
    (symbols && internal<Comparison>(logger, symbols.levelComp)) ?? ((level, threshold) => level >= threshold);
  const all = Object.entries(logger.levels.values);
  // A comparison may be any function, so a level's severity is measured by how many thresholds let it through.
  const reach = (value: number): number => all.filter(([, threshold]) => passes(value, threshold)).length;
  const sorted = all.toSorted(([, a], [, b]) => reach(b) - reach(a) || b - a);
  const ascending = sorted.every(([, value], place) => place === 0 || value <= sorted[place - 1]![1]);
  // pino keeps its own levels beside the custom ones, but under another order their numbers are meaningless.
  const custom = sorted.filter(([name, value]) => !isSeverity(name) || value !== STANDARD_VALUES[name]);
  const ranked = ascending || custom.length === 0 ? sorted : custom;
  // Numbers on both sides of 50 suggest that they follow pino's scale.
  const onPinoScale = ascending && ranked.some(([, value]) => value < STANDARD_VALUES.error);
  const likelyError = onPinoScale ? ranked.findLast(([, value]) => value >= STANDARD_VALUES.error) : undefined;
  const names = ranked.map(([name]) => name);
  const matching = matchLevels(names, likelyError?.[0]);
  // If one level serves for errors and for ordinary lines alike, its lines say nothing about a failure.
  const worst = matching.error === matching.info ? [] : names.slice(0, names.indexOf(matching.error) + 1);
  const named = all.map(([name]) => name).filter(namesAnError);
  return { matching, errors: new Set([...worst.filter((name) => !isSeverity(name)), ...named]) };
}

function rankingOf(logger: AnyLogger): Ranking {
  let ranking = rankings.get(logger.levels);
  if (ranking === undefined) rankings.set(logger.levels, (ranking = rank(logger)));
  return ranking;
}

/** Whether the level with this number is `error` or worse. Without a pino logger, the number is on pino's own scale. */
export function isErrorLevel(logger: AnyLogger | undefined, level: number): boolean {
  const name = logger?.levels?.labels?.[level];
  return name === undefined ? level >= STANDARD_VALUES.error : rankingOf(logger!).errors.has(name);
}

export function takesOwnLines(logger: AnyLogger, severity: 'error' | 'warn'): boolean {
  return logger.isLevelEnabled(rankingOf(logger).matching[severity]);
}

/** Writes one of our own lines at the logger's level for `severity`. `text` is never taken as a format string. */
export function writeOwnLine(logger: AnyLogger, severity: 'error' | 'warn', fields: object, text: string): void {
  (Reflect.get(logger, rankingOf(logger).matching[severity]) as LogFn).call(logger, fields, '%s', text);
}

/** The level that stands in for one of pino's six that the logger lacks. Any other name stays as it is. */
export function levelCalled(logger: AnyLogger, name: string): string | undefined {
  return isSeverity(name) && !(name in logger.levels.values) ? rankingOf(logger).matching[name] : name;
}

/** Like `levelCalled`, for setting a logger's level. Asking for more detail than there is gives all that there is. */
export function thresholdCalled(logger: AnyLogger, name: string): string {
  return levelCalled(logger, name) ?? rankingOf(logger).matching.info;
}

/** A log method that was taken before its logger moved to another base still passes a number of pino's own scale. */
export function levelNumbered(logger: AnyLogger, level: number): number | undefined {
  const { labels, values } = logger.levels;
  const severity = level in labels ? undefined : SEVERITIES.find((it) => STANDARD_VALUES[it] === level);
  if (severity === undefined) return level;
  const name = levelCalled(logger, severity);
  return name !== undefined && logger.isLevelEnabled(name) ? values[name] : undefined;
}

/** The methods that a logger under `base` needs, so that code written for pino's six levels works with it. */
export function standInMethods(base: AnyLogger): object {
  const missing = SEVERITIES.filter((severity) => !(severity in base.levels.values));
  if (missing.length === 0) return {};
  const standIn = (severity: Severity) =>
    function (this: AnyLogger, ...parameters: unknown[]): void {
      const name = levelCalled(this, severity);
      if (name !== undefined) Reflect.apply(Reflect.get(this, name) as LogFn, this, parameters);
    };
  return {
    ...Object.fromEntries(missing.map((severity) => [severity, standIn(severity)])),
    isLevelEnabled(this: AnyLogger, asked: string): boolean {
      const name = levelCalled(this, asked);
      return name !== undefined && base.isLevelEnabled.call(this, name);
    },
  };
}
