import { wallTime } from '../../../probe/real-time.js';
import type { Collection, Definition, Labels } from '../family.js';

/**
 * Gauges that are computed anew at each collection. A series keeps the same `labels` object from one collection to the
 * next, because readers identify a series by that object.
 */
export class Gauges {
  readonly #since = wallTime();
  #known = new Map<string, Labels>();

  constructor(private readonly labels: Labels) {}

  /** Begins a collection, and returns a function that adds one gauge value to it. */
  collectInto(into: Collection): (definition: Definition, value: number, extraLabels?: Labels) => void {
    const before = this.#known;
    const known = (this.#known = new Map<string, Labels>());
    return (definition, value, extraLabels = {}) => {
      const key = JSON.stringify(extraLabels);
      if (!known.has(key)) known.set(key, before.get(key) ?? { ...this.labels, ...extraLabels });
      into.add(definition, known.get(key)!, this.#since, value);
    };
  }
}
