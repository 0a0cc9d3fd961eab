/** What a collection yields. Every exporter and subscriber reads this. */

export type Labels = Readonly<Record<string, string>>;

export interface Definition {
  /** As Prometheus shows it. */
  readonly name: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  readonly help: string;
  /** As OpenTelemetry writes it, and already part of the name. */
  readonly unit: string;
  /** A histogram's upper bounds, ascending and finite. */
  readonly bounds: readonly number[];
}

export interface Distribution {
  /** For each bound the values up to it and above the one before; last, those above every bound. */
  readonly counts: readonly number[];
  readonly count: number;
  readonly sum: number;
}

export interface Point {
  /** The same object for as long as the series lives. */
  readonly labels: Labels;
  /** When the series began, in milliseconds since 1970. */
  readonly since: number;
  readonly value: number | Distribution;
}

/** The series of each metric at one moment. */
export class Collection {
  readonly families = new Map<Definition, Point[]>();

  add(definition: Definition, labels: Labels, since: number, value: number | Distribution): void {
    const points = this.families.get(definition);
    if (points === undefined) this.families.set(definition, [{ labels, since, value }]);
    else points.push({ labels, since, value });
  }
}
