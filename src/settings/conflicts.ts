/** Settings that are valid one by one, but not together. */
import type { Settings } from './schema/schema.js';
import { readingsOf } from './patterns/spellings.js';
import { matchEveryActor } from './selection/doomsday.js';
import type { Assignment } from './sources/layer.js';

export interface Conflict {
  readonly culprit: Assignment;
  readonly message: string;
  /** Whether the culprit is to be ignored with a warning, because it takes our reading of it to cause the conflict. */
  readonly lenient: boolean;
  /** The item to leave out, if the rest of the culprit's list can stay. */
  readonly item?: string | undefined;
}

/** The assignment that decides a setting, unless that has its default. */
export type Winner = (...path: string[]) => Assignment | undefined;

export function unusedProbability(winner: Winner): Conflict[] {
  const culprit = winner('sampler', 'probability');
  if (culprit === undefined || winner('sampler', 'type') !== undefined) return [];
  return [{ culprit, lenient: culprit.lenient, message: 'It has no effect unless sampler.type = probabilistic.' }];
}

export function unprotectedConsole({ console: { enabled, host, token } }: Settings, winner: Winner): Conflict[] {
  if (!enabled || token !== null || /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host)) return [];
  const causes = ['host', 'enabled', 'token'].flatMap((key) => winner('console', key) ?? []);
  const culprit = causes.find(({ lenient }) => lenient) ?? causes[0]!;
  const message = 'Others can reach this address, so the console needs a token. Set console.token.';
  return [{ culprit, lenient: culprit.lenient, message }];
}

interface Tracking {
  readonly pattern: string;
  readonly culprit: Assignment;
  readonly item?: string;
  readonly lenient: boolean;
}

function trackingIn({ metrics, actors }: Settings, winner: Winner): Tracking[] {
  const listed = metrics.track.includes.map((pattern) => {
    const culprit = winner('metrics', 'track', 'includes')!;
    return { pattern, culprit, item: pattern, lenient: culprit.lenient };
  });
  const entries = Object.entries(actors).flatMap(([pattern, entry]) => {
    if (entry.metrics.track !== true) return [];
    const culprit = winner('actors', pattern, 'metrics', 'track')!;
    const own = { pattern, culprit, lenient: culprit.lenient };
    if (entry.propagateToChildren !== true || /^(regex|class):/.test(pattern)) return [own];
    const lenient = own.lenient || winner('actors', pattern, 'propagateToChildren')!.lenient;
    return [own, { pattern: `${pattern}/**`, culprit, lenient }];
  });
  return [...listed, ...entries];
}

export function tracksEveryActor(settings: Settings, winner: Winner, system: string | undefined): Conflict[] {
  if (settings.metrics.doomsdayWildcard) return [];
  const tracking = trackingIn(settings, winner);
  const matchAll = (some: Tracking[], toTheLetter = false): boolean =>
    matchEveryActor(
      some.map(({ pattern }) => pattern),
      system,
      { toTheLetter },
    );
  if (!matchAll(tracking)) return [];
  const plain = tracking.filter(({ lenient }) => !lenient);
  const lenient = winner('metrics', 'doomsdayWildcard')?.lenient === true || !matchAll(plain, true);
  const suspects = lenient ? tracking : plain;
  const alone = suspects.filter((it) => matchAll([it], !lenient));
  const advice =
    'every actor, with a series set for each. Use metrics.groups, or a narrower pattern, or set metrics.doomsday-wildcard = on.';
  if (alone.length > 0) {
    const conflicts = alone.map((it) => ({ ...it, lenient, message: `"${it.pattern}" tracks ${advice}` }));
    return lenient ? conflicts : conflicts.slice(0, 1);
  }
  const completes = (it: Tracking): boolean => !matchAll(tracking.filter((other) => other !== it));
  const reread = tracking.filter((it) => it.lenient || isRespelled(it.pattern));
  const last = lenient ? (reread.find(completes) ?? reread[0] ?? tracking[0]!) : plain[0]!;
  return [{ ...last, lenient, message: `Together these patterns track ${advice}` }];
}

function isRespelled(pattern: string): boolean {
  return pattern.includes('[') || readingsOf(pattern, 'actor').join() !== pattern;
}
