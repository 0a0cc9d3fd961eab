/** What an application stores beside a persisted snapshot, so that the restored run continues this one. */
import { fault } from '../../../diagnostics/faults.js';
import { wallTime } from '../../../probe/real-time.js';

const FORMAT = 1;
const MAX_LENGTH = 100_000;

/** Times are on the system's clock, and `NaN` where they are not known. */
export interface EarlierRun {
  readonly headers: object | undefined;
  readonly since: number;
  readonly entryTimes: ReadonlyMap<string, number>;
}

export function writeReference({ headers, since, entryTimes }: EarlierRun, now: number): string {
  const wall = (time: number): number => Math.round(wallTime() - (now - time));
  const states = [...entryTimes].map(([name, time]) => [name, wall(time)]);
  return JSON.stringify({ format: FORMAT, headers, since: wall(since), states });
}

/** A reference comes from a store, so a bad one is reported and stops nothing. */
export function readReference(reference: unknown, now: number): EarlierRun | undefined {
  // A time in the future comes from another machine's clock.
  const own = (wall: unknown): number =>
    typeof wall === 'number' && wall <= wallTime() + 1 ? Math.min(now, now - (wallTime() - wall)) : NaN;
  try {
    if (typeof reference !== 'string' || reference.length > MAX_LENGTH) throw new TypeError('It is no such text.');
    const { format, headers, since, states } = JSON.parse(reference) as Record<string, unknown>;
    if (format !== FORMAT) throw new TypeError(`Its format is not ${FORMAT}.`);
    const entryTimes = new Map((states as [string, unknown][]).map(([name, wall]) => [name, own(wall)]));
    return { headers: Object(headers) as object, since: own(since), entryTimes };
  } catch (error) {
    return void fault('tracing', 'the continues option is ignored. It takes what runReference() has returned', error);
  }
}
