/** On a worker thread, finds out what the main thread does not know yet about the series here. */
import { BUILT_IN } from '../built-in.js';
import type { CustomDefinition } from '../custom/custom-definition.js';
import type { Collection, Definition, Exemplars, Labels, Point } from '../family.js';
import type { SharedSlots } from '../series/slots.js';

/** The name of a built-in metric, or all of a custom one. */
export type WireDefinition = string | Omit<CustomDefinition, 'tagNames' | 'uses'>;

export interface NewSeries {
  readonly id: number;
  readonly definition: WireDefinition;
  readonly labels: Labels;
  readonly bounds: readonly number[];
  /** Without it, its values are sent. */
  readonly shared: SharedSlots | undefined;
}

export interface SeriesChanges {
  readonly added: NewSeries[];
  readonly values: [id: number, value: Point['value'], weight: number][];
  readonly exemplars: [id: number, Exemplars][];
  readonly removed: number[];
}

interface Known {
  readonly id: number;
  value?: Point['value'];
  weight?: number;
  /** The time of its newest exemplar. */
  exemplified: number;
}

/** The main thread has these of its own, or makes them from the outliers of all threads. */
const LEFT_OUT = new Set([BUILT_IN.uptime, BUILT_IN.hotMessages, BUILT_IN.hotTime, BUILT_IN.hotMailbox]);

function toWire(definition: Definition): WireDefinition {
  if (!('written' in definition)) return definition.name;
  const { name, type, help, unit, bounds, written, kind, aggregate } = definition as CustomDefinition;
  return { name, type, help, unit, bounds, written, kind, aggregate };
}

export class SeriesTracker {
  #known = new Map<Definition, Map<Labels, Known>>();
  #lastId = 0;

  /** `thread` labels the series of dispatchers: their busy times must not add up to more than a thread has. */
  constructor(private readonly thread: string | undefined) {}

  changesIn({ families }: Collection): SeriesChanges {
    const changes: SeriesChanges = { added: [], values: [], exemplars: [], removed: [] };
    const before = this.#known;
    this.#known = new Map();
    for (const [definition, points] of families) {
      if (LEFT_OUT.has(definition)) continue;
      const [earlier, present] = [before.get(definition), new Map<Labels, Known>()];
      const wire = toWire(definition);
      this.#known.set(definition, present);
      for (const point of points) {
        const known = earlier?.get(point.labels) ?? this.#add(wire, point, changes);
        earlier?.delete(point.labels);
        present.set(point.labels, known);
        noteChanges(known, point, changes);
      }
    }
    for (const gone of before.values()) for (const { id } of gone.values()) changes.removed.push(id);
    return changes;
  }

  #add(definition: WireDefinition, { labels, value, shared }: Point, { added }: SeriesChanges): Known {
    const id = ++this.#lastId;
    const ofThread = this.thread !== undefined && 'actor_dispatcher' in labels && !('actor_group' in labels);
    const bounds = typeof value === 'number' ? [] : value.bounds;
    added.push({
      id,
      definition,
      labels: ofThread ? { ...labels, actor_thread: this.thread } : labels,
      bounds,
      shared,
    });
    return { id, exemplified: 0 };
  }
}

function noteChanges(known: Known, { value, shared, weight = 1, exemplars }: Point, changes: SeriesChanges): void {
  if (shared === undefined && (value !== known.value || weight !== known.weight))
    changes.values.push([known.id, (known.value = value), (known.weight = weight)]);
  const newest = exemplars?.reduce((time, exemplar) => Math.max(time, exemplar?.time ?? 0), 0) ?? 0;
  if (newest > known.exemplified) changes.exemplars.push([known.id, exemplars!]);
  known.exemplified = newest;
}
