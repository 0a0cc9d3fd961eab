/** Hot path. */
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';
import { ifShared, newSlots } from './slots.js';
import { Histogram, Total, type MirrorHolder } from './series.js';
import { Totals, type Cap } from './totals.js';

/** The series of one message type in one series set. Its `value` is the number of handlers that have ended. */
export class MessageTypeSeries extends Total {
  readonly #milliseconds = newSlots(1);
  /** The next handler that takes this many milliseconds has its trace kept, as an example of a slow type. */
  exampleFrom = Infinity;
  #failures: Total | undefined;
  #blocked: Total | undefined;
  #durations: Histogram | undefined;

  constructor(
    labels: Labels,
    private readonly store: MirrorHolder,
  ) {
    super(BUILT_IN.processed, labels);
  }

  /** It appears when it is first asked for, as do the next two. */
  get failures(): Total {
    return (this.#failures ??= new Total(BUILT_IN.typeFailures, this.labels));
  }

  get blocked(): Total {
    return (this.#blocked ??= new Total(BUILT_IN.typeBlocked, this.labels));
  }

  get durations(): Histogram {
    return (this.#durations ??= new Histogram(BUILT_IN.typeDurations, this.labels, this.store));
  }

  addTime(milliseconds: number): void {
    this.#milliseconds[0]! += milliseconds;
  }

  override collect(into: Collection): void {
    super.collect(into);
    const time = this.#milliseconds;
    into.add(BUILT_IN.typeTime, this.labels, this.since, time[0]! / 1000, undefined, ifShared(time, 1000));
    this.#failures?.collect(into);
    this.#blocked?.collect(into);
    this.#durations?.collect(into);
  }
}

export class MessageTypes extends Totals<MessageTypeSeries> {
  constructor(
    labels: Labels,
    private readonly store: MirrorHolder & Cap,
  ) {
    super(BUILT_IN.processed, labels, 'actor_message_type', store);
  }

  protected override newSeries(labels: Labels): MessageTypeSeries {
    return new MessageTypeSeries(labels, this.store);
  }
}
