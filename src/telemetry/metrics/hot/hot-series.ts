/** The series of one system's outliers. Each new path is a new series in Prometheus, so their number is limited. */
import { wallTime } from '../../../probe/real-time.js';
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';
import { labelValue } from '../label.js';
import type { Outlier } from './outliers.js';

const AT_A_TIME = 10;
const PER_HOUR = 100;
const HOUR = 3_600_000;

export interface GroupOutlier extends Omit<Outlier, 'place'> {
  readonly place: Pick<Outlier['place'], 'path' | 'nameable'>;
  /** Those of its group. */
  readonly labels: Labels;
}

export class HotSeries {
  /** The series that have been exported in the last hour. */
  readonly #recent = new Map<string, { readonly labels: Labels; readonly since: number; lastAt: number }>();

  /** `outliers` has the worst first. Returns whether one was left out because the hour has had too many. */
  collect(into: Collection, outliers: GroupOutlier[], now: number): boolean {
    for (const [key, { lastAt }] of this.#recent) if (now - lastAt > HOUR) this.#recent.delete(key);
    let [shown, refused] = [0, false];
    for (const { labels, place, figures } of outliers) {
      if (!place.nameable || shown === AT_A_TIME) continue;
      const own = { ...labels, actor_path: labelValue(place.path) };
      const key = JSON.stringify(own);
      const known = this.#recent.get(key);
      if (known === undefined && this.#recent.size === PER_HOUR) {
        refused = true;
        continue;
      }
      const series = known ?? { labels: own, since: wallTime(), lastAt: now };
      this.#recent.set(key, series);
      series.lastAt = now;
      shown++;
      into.add(BUILT_IN.hotMessages, series.labels, series.since, figures.messages);
      into.add(BUILT_IN.hotTime, series.labels, series.since, figures.time / 1000);
      into.add(BUILT_IN.hotMailbox, series.labels, series.since, figures.mailbox);
    }
    return refused;
  }
}
