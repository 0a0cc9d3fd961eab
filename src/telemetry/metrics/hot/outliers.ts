/** Tells the actors that stand far out in their group from those that are merely its busiest. */
import type { Figures } from './activity.js';
import type { Place, Ranking } from './ranking.js';

export type Measure = 'messages' | 'time' | 'mailbox';

/** An outlier has this many times the mean of the group's other active actors, and this many times the typical busy one. */
const FACTOR = { ofMean: 10, ofBusy: 4 };
/** Less than this in a window is no trouble, however little the others do. Time is in milliseconds. */
const LEAST: Record<Measure, number> = { messages: 50, time: 100, mailbox: 50 };
/** A pause of the process lands on whoever is running, so one handler alone makes an outlier only from this length on. */
const LONG_HANDLER = 2000;
/** With no other actor at work, one is an outlier only in a group of this many. */
const LARGE_GROUP = 10;

export interface Outlier {
  readonly place: Place;
  readonly figures: Figures;
  /** The first measure in which it stands out, and the mean of the others in it. */
  readonly measure: Measure;
  readonly usual: number;
  /** How far past the limits it is, from 1 on. */
  readonly excess: number;
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[(values.length - 1) >> 1] ?? 0;
}

/** `running` is the number of the group's actors. */
export function outliersIn(ranking: Ranking, running: number, now: number): Outlier[] {
  const { total, active, places } = ranking.read(now);
  if (active < 2 && running < LARGE_GROUP) return [];
  const windows = places.map(({ window }) => window);
  return places.flatMap((place, index) => {
    const figures = windows[index]!;
    const judged = (['messages', 'time', 'mailbox'] as const).map((measure): Outlier => {
      const { [measure]: own, longest } = figures;
      const value = measure === 'time' && longest < LONG_HANDLER ? own - longest : own;
      const others = Math.max(1, (measure === 'mailbox' ? Math.max(running, active) : active) - 1);
      const usual = Math.max(0, total[measure] - own) / others;
      const limit = Math.max(LEAST[measure], FACTOR.ofMean * usual);
      const busy = value < limit ? 0 : median(windows.filter((other) => other !== figures).map((it) => it[measure]));
      return { place, figures, measure, usual, excess: value / Math.max(limit, FACTOR.ofBusy * busy) };
    });
    const first = judged.find(({ excess }) => excess >= 1);
    return first === undefined ? [] : { ...first, excess: Math.max(...judged.map(({ excess }) => excess)) };
  });
}
