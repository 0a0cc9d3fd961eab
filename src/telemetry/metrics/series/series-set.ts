import type { Span } from '@opentelemetry/api';
import { wallTime } from '../../../probe/real-time.js';
import { BUILT_IN } from '../built-in.js';
import { offerExemplar } from '../exemplars.js';
import type { Collection, Definition, Labels } from '../family.js';
import { Ranking } from '../hot/ranking.js';
import { JournalSeries } from './journal-series.js';
import { MessageTypes } from './message-types.js';
import { Peak } from './peak.js';
import { Histogram, Total, type MirrorHolder } from './series.js';
import { MachineSeries, type StateCap } from './state-series.js';
import { Totals, type Cap } from './totals.js';

/** An application may name reasons of its own for dead letters. A low cap must leave room for the built-in ones. */
const LEAST_REASONS = 10;

/** What can only be read from the actors themselves, at the moment of a collection. */
export interface Ongoing {
  fullestMailbox: number;
  oldestHandler: number;
}

/** The built-in series of the actors that share their labels. */
export class SeriesSet {
  /** Actors, routers and tracked sets that keep this set from being dropped. */
  holders = 0;
  idleSince = NaN;
  dropped = false;
  /** The group's set, which a tracked set keeps in reserve for when there is no room for more like it. */
  groupSet: SeriesSet | undefined;
  /** False while only routers, or nobody, have counted here. */
  hasActors = false;
  /** Whether the last actor to join had its mailbox in the gauges, and how many have now. */
  lastWasGauged = false;
  gauged = 0;

  running = 0;
  mailboxSize = 0;
  stashSize = 0;
  readonly peak = new Peak();
  /** That of its group, if it is a tracked actor's set. */
  ranking = new Ranking();
  readonly processed: MessageTypes;
  readonly processing: Histogram;
  readonly waiting: Histogram;
  readonly restarts: Total;
  readonly unhandled: Total;
  /** Undefined until a state machine has counted here. */
  machine: MachineSeries | undefined;

  /** For the records of tail sampling, which must not keep a set alive. */
  readonly weakly = new WeakRef(this);

  readonly #since = wallTime();
  /** The series that appear when something first counts in them. */
  readonly #rare = new Map<unknown, Total | Totals | Histogram | JournalSeries>();

  constructor(
    readonly key: string,
    readonly labels: Labels,
    private readonly store: MirrorHolder & Cap & StateCap & { readonly eventStream: boolean },
  ) {
    this.processed = new MessageTypes(labels, store);
    this.processing = new Histogram(BUILT_IN.processing, labels, store);
    this.waiting = new Histogram(BUILT_IN.waiting, labels, store);
    this.restarts = new Total(BUILT_IN.restarts, labels);
    this.unhandled = new Total(BUILT_IN.unhandled, labels);
  }

  /** Here and below, `span` is that of a sampled trace, in which the value was measured. */
  countError(type: string, span?: Span): void {
    const total = this.#totals(BUILT_IN.errors, 'error_type', this.store).of(type);
    total.value++;
    offerExemplar(span, total, 1);
  }

  countEvent(event: string): void {
    this.#totals(BUILT_IN.events, 'event').of(event).value++;
  }

  countDeadLetter(reason: string, span?: Span): void {
    if (!this.store.eventStream) return;
    const total = this.#totals(BUILT_IN.deadLetters, 'reason', this.store, LEAST_REASONS).of(reason);
    total.value++;
    offerExemplar(span, total, 1);
  }

  countBlock(ms: number, span?: Span): void {
    if (!this.#rare.has(BUILT_IN.blocked)) this.#rare.set(BUILT_IN.blocked, new Total(BUILT_IN.blocked, this.labels));
    const total = this.#rare.get(BUILT_IN.blocked) as Total;
    total.value += ms / 1000;
    offerExemplar(span, total, ms / 1000);
  }

  countGivenUp(topLevel: boolean): void {
    this.#totals(BUILT_IN.givenUp, 'top_level').of(String(topLevel)).value++;
  }

  countLogEvent(level: string): void {
    if (this.store.eventStream) this.#totals(BUILT_IN.logEvents, 'level').of(level).value++;
  }

  countUnhandled(): void {
    if (this.store.eventStream) this.unhandled.value++;
  }

  recordAsk(outcome: string, ms: number, span?: Span): void {
    const histogram = this.#histogram(outcome) ?? this.#newHistogram(outcome, BUILT_IN.asks, { outcome });
    histogram.record(ms);
    offerExemplar(span, histogram, ms);
  }

  recordInvocation(outcome: string, ms: number, span?: Span): void {
    const key = `invocation ${outcome}`;
    const histogram = this.#histogram(key) ?? this.#newHistogram(key, BUILT_IN.invocations, { outcome });
    histogram.record(ms);
    offerExemplar(span, histogram, ms);
  }

  recordRun(outcome: string, ms: number, span?: Span): void {
    const key = `run ${outcome}`;
    const histogram = this.#histogram(key) ?? this.#newHistogram(key, BUILT_IN.runs, { outcome });
    histogram.record(ms);
    offerExemplar(span, histogram, ms);
  }

  journalSeries(): JournalSeries {
    if (!this.#rare.has(JournalSeries)) this.#rare.set(JournalSeries, new JournalSeries(this.labels, this.store));
    return this.#rare.get(JournalSeries) as JournalSeries;
  }

  machineSeries(): MachineSeries {
    return (this.machine ??= new MachineSeries(this.labels, this.store));
  }

  /** For a handler's times, which have been recorded. */
  offerExemplars(span: Span, duration: number, waited: number): void {
    offerExemplar(span, this.processing, duration);
    offerExemplar(span, this.waiting, waited);
  }

  recordRouting(ms: number): void {
    (this.#histogram(BUILT_IN.routing) ?? this.#newHistogram(BUILT_IN.routing, BUILT_IN.routing, {})).record(ms);
  }

  collect(into: Collection, now: number, ongoing: Ongoing | undefined): void {
    for (const series of this.#rare.values()) series.collect(into);
    this.machine?.collect(into, now);
    if (!this.hasActors) return;
    const gauge = (definition: Definition, value: number): void =>
      into.add(definition, this.labels, this.#since, value);
    for (const series of [this.processed, this.processing, this.waiting, this.restarts]) series.collect(into);
    if (this.store.eventStream) this.unhandled.collect(into);
    gauge(BUILT_IN.running, this.running);
    gauge(BUILT_IN.stashSize, this.stashSize);
    gauge(BUILT_IN.oldest, (ongoing?.oldestHandler ?? 0) / 1000);
    if (this.running === 0 ? !this.lastWasGauged : this.gauged === 0) return;
    gauge(BUILT_IN.mailboxSize, this.mailboxSize);
    gauge(BUILT_IN.peak, Math.max(this.peak.read(now), ongoing?.fullestMailbox ?? 0, Math.sign(this.mailboxSize)));
  }

  #totals(definition: Definition, label: string, cap?: Cap, leastRoom?: number): Totals {
    let totals = this.#rare.get(definition) as Totals | undefined;
    if (totals === undefined)
      this.#rare.set(definition, (totals = new Totals(definition, this.labels, label, cap, leastRoom)));
    return totals;
  }

  #histogram(key: unknown): Histogram | undefined {
    return this.#rare.get(key) as Histogram | undefined;
  }

  #newHistogram(key: unknown, definition: Definition, further: Labels): Histogram {
    const histogram = new Histogram(definition, { ...this.labels, ...further }, this.store);
    this.#rare.set(key, histogram);
    return histogram;
  }
}
