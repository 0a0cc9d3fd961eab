import { performance, wallTime } from '../probe/real-time.js';
import { clearTimeout, setTimeout } from '../probe/real-timers.js';
import type { Collection } from '../telemetry/metrics/family.js';
import { registry } from '../telemetry/metrics/registry.js';
import type { ChartPoint, GroupRow, Overview, Period, ThreadRow } from './api.js';
import { groupKey, splitKey, tallies, Tally } from './tally.js';
import { threadRows } from './views/threads.js';

const MIN_READ_INTERVAL = 900;
/** Reading the series takes at most this share of the process's time, however many pages are open. */
const MAX_LOAD = 0.1;
const CHART_POINTS = 300;
/** The period "last minute" consists of up to this many full time slots, and the current slot. */
const SLOTS_PER_MINUTE = 6;
const SLOT_LENGTH = 10_000;
const MAILBOX_READINGS = 30;
/** The history is cleared when no page has asked for it for this long. */
const IDLE_TIMEOUT = 30_000;

/** Each group's latest mailbox sizes, while they are above 0. */
export type MailboxReadings = Map<string, { at: number; size: number }[]>;

export function mailboxReadings(before: MailboxReadings, groups: Map<string, Tally>, at: number): MailboxReadings {
  const readings: MailboxReadings = new Map();
  for (const [key, { gauges }] of groups)
    if (gauges.mailbox)
      readings.set(key, [...(before.get(key)?.slice(1 - MAILBOX_READINGS) ?? []), { at, size: gauges.mailbox }]);
  return readings;
}

interface TimeSlot {
  readonly from: number;
  readonly groups: Map<string, Tally>;
}

/**
 * The last minutes of the metrics, second by second. The metrics are read only when a page asks, so while no page is open the history
 * takes no time and no memory.
 */
export class History {
  mailboxes: MailboxReadings = new Map();
  #last: { at: number; collection: Collection } | undefined;
  #nextAt = 0;
  #reading: Promise<void> | undefined;
  #chart: ChartPoint[] = [];
  #slots: TimeSlot[] = [];
  #threads: ThreadRow[] = [];
  #idleTimer: NodeJS.Timeout | undefined;

  async latest(): Promise<Collection> {
    if (this.#last === undefined || performance.now() >= this.#nextAt)
      await (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)));
    return this.#last!.collection;
  }

  /** Call `latest` first. Until there is a second reading, the figures are since the start, whatever the `period`. */
  overview(period: Period): Omit<Overview, 'findings' | 'earlier'> {
    const { at, collection } = this.#last!;
    const from = period === 'minute' ? this.#slots[0]?.from : undefined;
    const groups = [...tallies(collection, groupKey)].map(([key, total]): GroupRow => {
      if (from === undefined) return { ...splitKey(key), ...total.figures };
      const recent = this.#slots.flatMap((slot) => slot.groups.get(key) ?? []);
      return {
        ...splitKey(key),
        ...recent.reduce((sum, it) => sum.addActivity(it), new Tally()).figures,
        ...total.gauges,
      };
    });
    const threads = this.#threads.length === 0 ? {} : { threads: this.#threads };
    return { chart: this.#chart, seconds: from === undefined ? null : (at - from) / 1000, groups, ...threads };
  }

  forget(): void {
    clearTimeout(this.#idleTimer);
    this.#last = undefined;
    this.#chart = [];
    this.#slots = [];
    this.mailboxes = new Map();
  }

  async #read(): Promise<void> {
    clearTimeout(this.#idleTimer);
    const at = performance.now();
    const collection = await registry.collectInSlices('all');
    const last = this.#last;
    const groups = tallies(collection, groupKey, last?.collection);
    this.#last = { at, collection };
    this.#threads = threadRows(collection, last?.collection, (at - (last?.at ?? NaN)) / 1000);
    this.mailboxes = mailboxReadings(this.mailboxes, groups, at);
    if (last !== undefined) {
      const { figures } = tallies(collection, () => '', last.collection).get('') ?? new Tally();
      this.#chart = [
        ...this.#chart.slice(1 - CHART_POINTS),
        { ...figures, at: wallTime(), seconds: (at - last.at) / 1000 },
      ];
      this.#addToSlot(groups, last.at);
    }
    const interval = Math.max(MIN_READ_INTERVAL, (performance.now() - at) / MAX_LOAD);
    this.#nextAt = at + interval;
    this.#idleTimer = setTimeout(() => this.forget(), interval + IDLE_TIMEOUT).unref();
  }

  #addToSlot(groups: Map<string, Tally>, from: number): void {
    const open = this.#slots.at(-1);
    if (open === undefined || from - open.from >= SLOT_LENGTH) {
      const kept = this.#slots.filter((slot) => from - slot.from <= SLOTS_PER_MINUTE * SLOT_LENGTH);
      this.#slots = [...kept, { from, groups }];
      return;
    }
    for (const [key, tally] of groups) open.groups.set(key, open.groups.get(key)?.addActivity(tally) ?? tally);
  }
}
