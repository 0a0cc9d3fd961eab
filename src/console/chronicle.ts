/**
 * The last hour, coarsely. It is written whether a page is open or not, so that somebody who is called to an incident still
 * finds what happened. A reading leaves out the application's own metrics, and takes at most a thousandth of the time.
 */
import { fault } from '../diagnostics/faults.js';
import { scheduleDetached } from '../probe/async-context.js';
import { performance, wallTime } from '../probe/real-time.js';
import { clearTimeout, setTimeout } from '../probe/real-timers.js';
import type { Collection } from '../telemetry/metrics/family.js';
import { registry } from '../telemetry/metrics/registry.js';
import type { ChartPoint, Finding } from './api.js';
import { mailboxReadings, type MailboxReadings } from './history.js';
import { groupKey, tallies, Tally, typeTotals } from './tally.js';
import type { TraceBuffer } from './trace-buffer.js';
import { outlyingActors, outlyingTypes, type Suspicion } from './views/culprits.js';
import { growingMailboxes, grows } from './views/growth.js';
import { duration } from './wording.js';

const HOUR = 3_600_000;
const INTERVAL = { least: 10_000, most: 60_000, timesCost: 1000 };
const MAX_NOTES = 200;
/** The heap is looked at over this many readings, and then over all. It must have gained this many megabytes. */
const LEAK = { readings: 9, least: 100 };

/** A finding, for as long as it has been made again and again. The moments are since 1970. */
export interface Note {
  readonly finding: Finding;
  readonly since: number;
  readonly at: number;
  /** The finding's text and size when it was worst. */
  readonly peak: { readonly detail: string; readonly size: number };
}

export class Chronicle {
  chart: ChartPoint[] = [];
  /** Oldest first. */
  readonly #notes = new Map<string, Note>();
  #last = {
    at: performance.now(),
    collection: undefined as Collection | undefined,
    loop: performance.eventLoopUtilization(),
  };
  #mailboxes: MailboxReadings = new Map();
  #interval = INTERVAL.least;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly buffer: TraceBuffer) {
    this.#schedule();
  }

  /** Newest first. A note is `over` once two readings have not renewed it, and then shows its peak. */
  notes(): (Note & { readonly over: boolean })[] {
    this.#note(outlyingActors());
    const now = wallTime();
    return [...this.#notes.values()]
      .filter(({ at }) => now - at < HOUR)
      .map((note) => {
        const over = this.#isOver(note, now);
        return { ...note, over, finding: over ? { ...note.finding, detail: note.peak.detail } : note.finding };
      })
      .reverse();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  async read(): Promise<void> {
    const at = performance.now();
    const collection = await registry.collectSets();
    const last = this.#last;
    const loop = performance.eventLoopUtilization();
    this.#last = { at, collection, loop };
    const { figures } = tallies(collection, () => '', last.collection).get('') ?? new Tally();
    const { heapUsed: heapBytes, rss: residentBytes } = process.memoryUsage();
    const busy = performance.eventLoopUtilization(loop, last.loop).utilization || 0;
    const now = wallTime();
    // The first reading has all that was counted before the console began.
    const seconds =
      last.collection === undefined ? Math.max(process.uptime(), (at - last.at) / 1000) : (at - last.at) / 1000;
    const point = { ...figures, at: now, seconds, process: { busy, heapBytes, residentBytes } };
    this.chart = [...this.chart.filter((older) => now - older.at < HOUR).slice(-HOUR / INTERVAL.least), point];
    this.#mailboxes = mailboxReadings(this.#mailboxes, tallies(collection, groupKey, collection), at);
    const growing = growingMailboxes(this.#mailboxes).map((finding) => ({
      key: `growing ${finding.detail.split(' ')[0]}`,
      finding,
    }));
    this.#note([
      ...outlyingActors(),
      ...outlyingTypes(typeTotals(collection, last.collection)),
      ...growing,
      ...this.#leak(),
    ]);
    this.#interval = Math.min(INTERVAL.most, Math.max(INTERVAL.least, (performance.now() - at) * INTERVAL.timesCost));
  }

  #isOver({ at }: Note, now: number): boolean {
    return now - at > 2.5 * this.#interval;
  }

  #schedule(): void {
    const read = (): void =>
      void this.read()
        .catch((error: unknown) => fault('metrics', "the console's history could not be written", error))
        .then(() => this.#closed || this.#schedule());
    this.#timer = scheduleDetached(() => setTimeout(read, this.#interval).unref());
  }

  #leak(): Suspicion[] {
    const megabytes = (point: ChartPoint): number => Math.round(point.process!.heapBytes / 1e6);
    const points = [this.chart, this.chart.slice(-LEAK.readings)].find((it) => grows(it.map(megabytes), LEAK.least));
    if (points === undefined) return [];
    const [first, last] = [points[0]!, points.at(-1)!];
    const detail = `It has gone from ${megabytes(first)} to ${megabytes(last)} MB in ${duration(last.at - first.at)}, and has not fallen back. A heap snapshot shows what holds it.`;
    return [{ key: 'heap', finding: { severity: 'warning', title: 'The heap keeps growing', detail } }];
  }

  #note(suspicions: Suspicion[]): void {
    const at = wallTime();
    for (const { key, finding, size = 0, shownBy, askForTrace } of suspicions) {
      const known = this.#notes.get(key);
      const ongoing = known !== undefined && !this.#isOver(known, at) ? known : undefined;
      const held = this.buffer.get(ongoing?.finding.traceId ?? '');
      const earlierPeak = ongoing?.finding.title === finding.title ? ongoing.peak : undefined;
      // A trace from when it was half as bad no longer shows it well.
      const stillShows = held !== undefined && size <= 2 * (earlierPeak?.size ?? 0);
      const trace = stillShows ? held : shownBy && this.buffer.hold(key, shownBy);
      if (trace === undefined) askForTrace?.();
      const shown = trace?.spans.find(({ span }) => shownBy?.(span.attributes))?.span.attributes;
      const actor =
        finding.actor ?? (shown && { system: String(shown['actor.system']), path: String(shown['actor.path']) });
      this.#notes.delete(key);
      const linked = { ...finding, actor, traceId: trace?.id };
      const peak =
        earlierPeak !== undefined && earlierPeak.size > size ? earlierPeak : { detail: finding.detail, size };
      this.#notes.set(key, { finding: linked, peak, since: ongoing?.since ?? at, at });
      if (this.#notes.size > MAX_NOTES) this.#notes.delete(this.#notes.keys().next().value!);
    }
  }
}
