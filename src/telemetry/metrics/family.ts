/** The data that a collection of metrics produces, which every exporter and subscriber reads. */

import type { SharedSlots } from './series/slots.js';

/** A series' labels, by name. */
export type Labels = Readonly<Record<string, string>>;

export interface Definition {
  /** The name as Prometheus shows it. */
  readonly name: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly help: string;
  /** The unit in OpenTelemetry's notation. `name` already includes the unit. */
  readonly unit: string;
  /** A histogram's upper bounds, ascending and finite. */
  readonly bounds: readonly number[];
  /** Whether an application's metric of the same name takes its place. That is so where the application may have been first. */
  readonly yields?: boolean;
  /** Its name by OpenTelemetry's conventions, and that of each label, where they are others. */
  readonly otel?: { readonly name: string; readonly attributes: Labels };
}

export interface Distribution {
  /** The number of values in each bucket, not cumulative. The last bucket holds the values above every bound. */
  readonly counts: readonly number[];
  /** Those of its definition, unless `metrics.duration-buckets` has replaced them. */
  readonly bounds: readonly number[];
  readonly count: number;
  readonly sum: number;
}

export interface Exemplar {
  readonly traceId: string;
  readonly spanId: string;
  readonly value: number;
  /** Seconds since 1970. */
  readonly time: number;
}

/** A counter's exemplar, or that of each of a histogram's buckets. */
export type Exemplars = readonly (Exemplar | undefined)[];

export interface Point {
  /** This is the same object for as long as the series lives, so readers can use it as the series' key. */
  readonly labels: Labels;
  /** When the series began, in milliseconds since 1970. */
  readonly since: number;
  readonly value: number | Distribution;
  readonly exemplars?: Exemplars | undefined;
  /** On a worker thread, where the main thread can read the value by itself. */
  readonly shared?: SharedSlots | undefined;
  /** For a mean, of how many values it is. */
  readonly weight?: number | undefined;
}

/** The series of each metric at one moment. */
export class Collection {
  readonly families = new Map<Definition, Point[]>();

  add(
    definition: Definition,
    labels: Labels,
    since: number,
    value: number | Distribution,
    exemplars?: Exemplars,
    shared?: SharedSlots,
    weight?: number,
  ): void {
    const point = { labels, since, value, exemplars, shared, weight };
    const points = this.families.get(definition);
    if (points === undefined) this.families.set(definition, [point]);
    else points.push(point);
  }
}
