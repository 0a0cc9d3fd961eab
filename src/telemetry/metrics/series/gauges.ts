import type { Collection, Definition, Labels } from '../family.js';

/** Gauges that are worked out anew at each collection. A series keeps its labels' object for as long as it appears. */
export class Gauges {
  readonly #since = Date.now();
  #known = new Map<string, Labels>();

  constructor(private readonly labels: Labels) {}

  /** Returns the function that adds one gauge to this collection. */
  reading(into: Collection): (definition: Definition, value: number, further?: Labels) => void {
    const before = this.#known;
    const known = (this.#known = new Map<string, Labels>());
    return (definition, value, further = {}) => {
      const key = JSON.stringify(further);
      if (!known.has(key)) known.set(key, before.get(key) ?? { ...this.labels, ...further });
      into.add(definition, known.get(key)!, this.#since, value);
    };
  }
}
