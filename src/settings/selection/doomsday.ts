/**
 * Tells whether some patterns together match every user actor. There are too many ways to spell such a pattern to list
 * them, so the patterns are tried on a few sample actors that have nothing in common.
 */
import { actorTest, parsePattern, patternFor } from '../patterns/pattern.js';
import { readingsOf } from '../patterns/spellings.js';

const UNRELATED_ACTORS = [
  { path: '/user/q', className: 'Q' },
  { path: '/user/$7', className: 'Actor' },
  { path: '/user/Zebra-crossing_9', className: 'zebraCrossing2' },
  { path: '/user/ledger/4', className: 'Ledger' },
  { path: '/user/k/jam/$12/0/w.x/Yy/m', className: 'HttpWorker' },
];

export function matchEveryActor(
  patterns: readonly string[],
  system: string | undefined,
  { toTheLetter }: { toTheLetter: boolean },
): boolean {
  const tests = patterns.map((pattern) =>
    toTheLetter ? actorTest(parsePattern(pattern)) : patternFor(pattern, 'actor'),
  );
  const spellings = toTheLetter ? patterns : patterns.flatMap((pattern) => [pattern, ...readingsOf(pattern, 'actor')]);
  const systems = new Set([system ?? 'app', ...spellings.flatMap(systemsNamedBy)]);
  return [...systems].some((name) =>
    UNRELATED_ACTORS.every((actor) => tests.some((test) => test({ ...actor, system: name }))),
  );
}

/** Guesses names of systems that the pattern's first segment could match, so that the samples are tried in them too. */
function systemsNamedBy(pattern: string): string[] {
  const first = pattern.replace(/^(glob|regex):\^?/, '').split('/')[0]!;
  return [
    first.replace(/[*?]+/g, (run) => 'x'.repeat(run.length)),
    first.replaceAll('\\', ''),
    ...(first.match(/[\w-]+/g) ?? []),
  ];
}
