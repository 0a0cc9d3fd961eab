/** Adds series up into the figures that the page shows. */
import { BUILT_IN, DURATION_BOUNDS } from '../telemetry/metrics/built-in.js';
import type { Collection, Definition, Distribution, Labels, Point } from '../telemetry/metrics/family.js';
import type { Figures, Latency } from './api.js';
import { BEYOND_BOUNDS } from './wording.js';

export class DurationHistogram implements Distribution {
  readonly counts = new Array<number>(DURATION_BOUNDS.length + 1).fill(0);
  readonly bounds = DURATION_BOUNDS;
  count = 0;
  sum = 0;

  /** A bucket of other bounds counts in the first of these that holds all of it, so that a percentile stays an upper bound. */
  add({ counts, bounds, count, sum }: Distribution, sign = 1): this {
    for (const [bucket, inBucket] of counts.entries()) {
      const own =
        bounds === this.bounds ? bucket : this.bounds.findIndex((bound) => bound >= (bounds[bucket] ?? Infinity));
      this.counts[own === -1 ? this.bounds.length : own]! += sign * inBucket;
    }
    this.count += sign * count;
    this.sum += sign * sum;
    return this;
  }

  get latency(): Latency {
    if (this.count === 0) return { mean: null, p50: null, p99: null };
    return { mean: (this.sum / this.count) * 1000, p50: this.#boundOf(50), p99: this.#boundOf(99) };
  }

  /** The upper bound of the percentile's bucket. An interpolated figure would be a guess, and could be off twofold. */
  #boundOf(rank: number): number {
    let left = (this.count * rank) / 100;
    const bound = DURATION_BOUNDS.find((_, bucket) => (left -= this.counts[bucket]!) <= 0);
    return bound === undefined ? BEYOND_BOUNDS : bound * 1000;
  }
}

const COUNTS = ['messages', 'errors', 'restarts', 'deadLetters', 'askTimeouts'] as const;
const FIELDS = new Map<Definition, (typeof COUNTS)[number] | 'processing' | 'waiting' | keyof Gauges>([
  [BUILT_IN.processed, 'messages'],
  [BUILT_IN.errors, 'errors'],
  [BUILT_IN.restarts, 'restarts'],
  [BUILT_IN.deadLetters, 'deadLetters'],
  [BUILT_IN.asks, 'askTimeouts'],
  [BUILT_IN.processing, 'processing'],
  [BUILT_IN.waiting, 'waiting'],
  [BUILT_IN.running, 'running'],
  [BUILT_IN.mailboxSize, 'mailbox'],
  [BUILT_IN.oldest, 'oldest'],
]);

type Gauges = Pick<Figures, 'running' | 'mailbox' | 'oldest'>;

export class Tally {
  readonly counts = { messages: 0, errors: 0, restarts: 0, deadLetters: 0, askTimeouts: 0 };
  readonly processing = new DurationHistogram();
  readonly waiting = new DurationHistogram();
  readonly gauges: Gauges = { running: 0, mailbox: null, oldest: 0 };

  get figures(): Figures {
    return { ...this.counts, ...this.gauges, processing: this.processing.latency, waiting: this.waiting.latency };
  }

  /** Adds one series. A counter or histogram adds its increase since `before`, and a gauge uses its current value. */
  addPoint(definition: Definition, value: Point['value'], before?: Point['value']): void {
    const field = FIELDS.get(definition)!;
    const { gauges } = this;
    if (field === 'processing' || field === 'waiting') {
      this[field].add(value as Distribution);
      if (before !== undefined) this[field].add(before as Distribution, -1);
    } else if (field === 'oldest') {
      gauges.oldest = Math.max(gauges.oldest, (value as number) * 1000);
    } else if (field === 'running' || field === 'mailbox') {
      gauges[field] = (gauges[field] ?? 0) + (value as number);
    } else if (field === 'askTimeouts') {
      this.counts[field] += (value as Distribution).count - ((before as Distribution | undefined)?.count ?? 0);
    } else {
      this.counts[field] += (value as number) - ((before as number | undefined) ?? 0);
    }
  }

  /** Adds the counts and durations of another period, but not its gauges. */
  addActivity(other: Tally): this {
    for (const field of COUNTS) this.counts[field] += other.counts[field];
    this.processing.add(other.processing);
    this.waiting.add(other.waiting);
    return this;
  }
}

/** `splitKey` can split this key at its first slash, because a system's name contains none. */
export function groupKey({ actor_system: system, actor_group: group }: Labels): string {
  return `${system}/${group}`;
}

export function splitKey(key: string): { system: string; group: string } {
  const slash = key.indexOf('/');
  return { system: key.slice(0, slash), group: key.slice(slash + 1) };
}

/** Sums the series by the key that `keyOf` gives them. With `earlier`, only the increase since then is counted. */
export function tallies(
  collection: Collection,
  keyOf: (labels: Labels) => string,
  earlier?: Collection,
): Map<string, Tally> {
  const result = new Map<string, Tally>();
  for (const definition of FIELDS.keys()) {
    const before = new Map(earlier?.families.get(definition)?.map(({ labels, value }) => [labels, value]));
    for (const { labels, value } of collection.families.get(definition) ?? []) {
      if (definition === BUILT_IN.asks && labels.outcome !== 'timeout') continue;
      const key = keyOf(labels);
      if (!result.has(key)) result.set(key, new Tally());
      result.get(key)!.addPoint(definition, value, before.get(labels));
    }
  }
  return result;
}

export interface TypeTotals {
  /** This is the same object for as long as the series lives. */
  readonly labels: Labels;
  readonly type: string;
  readonly messages: number;
  /** Milliseconds. */
  readonly time: number;
  /** The part of `time` in which other code blocked the event loop. */
  readonly blocked: number;
  readonly failures: number;
}

/** For each message type of each series set. With `earlier`, only the increase since then is counted. */
export function typeTotals(collection: Collection, earlier?: Collection): TypeTotals[] {
  const increases = (definition: Definition): Map<Labels, number> => {
    const before = new Map(earlier?.families.get(definition)?.map(({ labels, value }) => [labels, value as number]));
    const points = collection.families.get(definition) ?? [];
    return new Map(points.map(({ labels, value }) => [labels, (value as number) - (before.get(labels) ?? 0)]));
  };
  const [seconds, failures] = [increases(BUILT_IN.typeTime), increases(BUILT_IN.typeFailures)];
  const blocked = increases(BUILT_IN.typeBlocked);
  return [...increases(BUILT_IN.processed)].map(([labels, messages]) => ({
    labels,
    type: labels.actor_message_type!,
    messages,
    time: (seconds.get(labels) ?? 0) * 1000,
    blocked: (blocked.get(labels) ?? 0) * 1000,
    failures: failures.get(labels) ?? 0,
  }));
}
