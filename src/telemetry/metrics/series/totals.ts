/** Hot path: `of` runs for each message. It caches its last result, because the label's value usually repeats. */
import { OTHER } from '../../../settings/selection/actor-plan.js';
import type { Collection, Definition, Labels } from '../family.js';
import { labelValue } from '../label.js';
import { Total } from './series.js';

export interface Cap {
  readonly maxMessageTypes: number;
  refuse(limit: 'max-message-types', consequence: string): void;
}

/** One counter for each value of one extra label. With a `cap`, the values beyond it all count as `_other`. */
export class Totals<Series extends Total = Total> {
  readonly #totals = new Map<string, Series>();
  #lastValue: string | undefined;
  #last: Series | undefined;

  constructor(
    private readonly definition: Definition,
    private readonly labels: Labels,
    private readonly label: string,
    private readonly cap?: Cap,
    /** So many values have room, however low the cap is. */
    private readonly leastRoom = 0,
  ) {}

  of(value: string): Series {
    if (value === this.#lastValue) return this.#last!;
    const known = this.#totals.get(value);
    if (known === undefined) return this.#admit(labelValue(value));
    this.#lastValue = value;
    return (this.#last = known);
  }

  /** Unlike `of`, it makes no series. */
  find(value: string): Series | undefined {
    return this.#totals.get(value);
  }

  collect(into: Collection): void {
    for (const total of this.#totals.values()) total.collect(into);
  }

  protected newSeries(labels: Labels): Series {
    return new Total(this.definition, labels) as Series;
  }

  #admit(value: string): Series {
    const totals = this.#totals;
    let total = totals.get(value);
    if (total !== undefined) return total;
    if (
      this.cap !== undefined &&
      value !== OTHER &&
      totals.size - Number(totals.has(OTHER)) >= Math.max(this.cap.maxMessageTypes, this.leastRoom)
    ) {
      this.cap.refuse('max-message-types', `further values of ${this.label} count as ${OTHER}`);
      return this.#admit(OTHER);
    }
    // A value may be a part of a long text, which it would keep alive.
    const own = Buffer.from(value).toString();
    total = this.newSeries({ ...this.labels, [this.label]: own });
    totals.set(own, total);
    return total;
  }
}
