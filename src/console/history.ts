import { performance } from 'node:perf_hooks';
import type { Collection } from '../telemetry/metrics/family.js';
import { registry } from '../telemetry/metrics/registry.js';
import type { ChartPoint, GroupRow, Overview, Period } from './api.js';
import { groupKey, splitKey, tallies, Tally } from './tally.js';

const LEAST_GAP = 900;
/** Reading the series takes no more than this share of the time, however many pages are open. */
const MOST_LOAD = 0.1;
const CHART_POINTS = 300;
/** The last minute is made of this many stretches, and the one that is open. */
const STRETCHES = 6;
const STRETCH = 10_000;
const MAILBOX_READINGS = 30;
/** With no page asking for this long, everything is forgotten. */
const IDLE = 30_000;

interface Stretch {
  readonly from: number;
  readonly groups: Map<string, Tally>;
}

/** The recent past of the metrics. It reads them only when a page asks, so with none open it does and holds nothing. */
export class History {
  /** Each group's latest mailbox sizes, while they are above 0. */
  mailboxes = new Map<string, { at: number; size: number }[]>();
  #last: { at: number; collection: Collection } | undefined;
  #nextAt = 0;
  #reading: Promise<void> | undefined;
  #chart: ChartPoint[] = [];
  #stretches: Stretch[] = [];
  #idleTimer: NodeJS.Timeout | undefined;

  async latest(): Promise<Collection> {
    if (this.#last === undefined || performance.now() >= this.#nextAt)
      await (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)));
    return this.#last!.collection;
  }

  /** Call `latest` first. Until there is a second reading, the only period known is all time. */
  overview(period: Period): Omit<Overview, 'findings'> {
    const { at, collection } = this.#last!;
    const from = period === 'minute' ? this.#stretches[0]?.from : undefined;
    const groups = [...tallies(collection, groupKey)].map(([key, total]): GroupRow => {
      if (from === undefined) return { ...splitKey(key), ...total.figures };
      const recent = this.#stretches.flatMap((stretch) => stretch.groups.get(key) ?? []);
      return {
        ...splitKey(key),
        ...recent.reduce((sum, it) => sum.addActivity(it), new Tally()).figures,
        ...total.levels,
      };
    });
    return { chart: this.#chart, seconds: from === undefined ? null : (at - from) / 1000, groups };
  }

  forget(): void {
    clearTimeout(this.#idleTimer);
    this.#last = undefined;
    this.#chart = [];
    this.#stretches = [];
    this.mailboxes = new Map();
  }

  async #read(): Promise<void> {
    clearTimeout(this.#idleTimer);
    const at = performance.now();
    const collection = await registry.collectInSlices('all');
    const last = this.#last;
    const groups = tallies(collection, groupKey, last?.collection);
    this.#last = { at, collection };
    this.#noteMailboxes(groups, at);
    if (last !== undefined) {
      const { figures } = tallies(collection, () => '', last.collection).get('') ?? new Tally();
      this.#chart = [
        ...this.#chart.slice(1 - CHART_POINTS),
        { ...figures, at: Date.now(), seconds: (at - last.at) / 1000 },
      ];
      this.#addToStretch(groups, last.at);
    }
    const gap = Math.max(LEAST_GAP, (performance.now() - at) / MOST_LOAD);
    this.#nextAt = at + gap;
    this.#idleTimer = setTimeout(() => this.forget(), gap + IDLE).unref();
  }

  #addToStretch(groups: Map<string, Tally>, from: number): void {
    const open = this.#stretches.at(-1);
    if (open === undefined || from - open.from >= STRETCH) {
      const kept = this.#stretches.filter((stretch) => from - stretch.from <= STRETCHES * STRETCH);
      this.#stretches = [...kept, { from, groups }];
      return;
    }
    for (const [key, tally] of groups) open.groups.set(key, open.groups.get(key)?.addActivity(tally) ?? tally);
  }

  #noteMailboxes(groups: Map<string, Tally>, at: number): void {
    const before = this.mailboxes;
    this.mailboxes = new Map();
    for (const [key, { levels }] of groups) {
      if (!levels.mailbox) continue;
      this.mailboxes.set(key, [...(before.get(key)?.slice(1 - MAILBOX_READINGS) ?? []), { at, size: levels.mailbox }]);
    }
  }
}
