import { fault } from '../../../diagnostics/faults.js';
import { immediate, whenEnded } from '../../../diagnostics/outcome.js';
import { show } from '../../../diagnostics/show.js';
import type { Labels } from '../family.js';
import type { SeriesSet } from '../series/series-set.js';
import type { Store } from '../store.js';
import { release, retain, type CustomDefinition } from './custom-definition.js';
import type { Counter, Gauge, Metric, Rate, Recorder, Tags, Timer } from './custom.js';
import type { Part, TaggedSeries } from './tagged.js';

/** Where an owner's metrics count at present. */
export interface MetricScope {
  readonly store: Store;
  /** Undefined for a system's own metrics. */
  readonly set: SeriesSet | undefined;
}

/** What a metric's creator gave, besides its tags. */
export interface Blueprint {
  definition: CustomDefinition;
  readonly whole: boolean;
  readonly provider: (() => number | bigint) | undefined;
}

export interface HandleOwner {
  now(): number;
  derive(from: Handle, tags: Tags): Metric;
  forget(handle: Handle): void;
}

/** One metric with one set of tags. It has the methods of every kind, and the types show each kind its own. */
export class Handle implements Counter, Gauge, Rate, Recorder, Timer, Part {
  /** Those that `withTags` made from it. */
  derived: Set<Handle> | undefined;
  origin: Handle | undefined;
  /** Undefined for one that does nothing. */
  blueprint: Blueprint | undefined;
  #home: MetricScope | undefined;
  #series: TaggedSeries | undefined;
  /** Kept while the system is not instrumented, so that it is right when it is. */
  #level: number | undefined;

  constructor(
    private readonly owner: HandleOwner,
    readonly key: string,
    readonly tags: Labels,
    blueprint: Blueprint | undefined,
  ) {
    this.blueprint = blueprint;
    if (blueprint?.definition.kind === 'counter') this.#level = 0;
  }

  increment(by = 1): void {
    if (this.#accepts(by, -Infinity)) this.#level! += by;
  }

  decrement(by = 1): void {
    if (this.#accepts(by, -Infinity)) this.#level! -= by;
  }

  set(value: number | bigint): void {
    const level = typeof value === 'bigint' ? Number(value) : value;
    if (this.#accepts(level, -Infinity)) this.#level = this.blueprint!.whole ? Math.trunc(level) : level;
  }

  mark(count = 1): void {
    this.record(count);
  }

  record(value: number): void {
    if (this.#accepts(value, 0)) this.#series?.record(value);
  }

  time<Result>(fn: () => Result): Result {
    // Also while it records nothing, so that promises settle in the same order either way.
    const began = this.owner.now();
    return whenEnded(fn, () => this.#series?.record((this.owner.now() - began) / 1000));
  }

  withTags(tags: Tags): this {
    return (this.blueprint === undefined ? this : this.owner.derive(this, tags)) as this;
  }

  destroy(): void {
    for (const handle of this.derived ?? []) handle.destroy();
    this.origin?.derived?.delete(this);
    this.owner.forget(this);
    this.#unbind(true);
    this.blueprint = undefined;
  }

  read(): number | undefined {
    const { provider, definition } = this.blueprint ?? {};
    if (provider === undefined) return this.#level;
    try {
      const value = immediate(provider());
      const level = typeof value === 'bigint' ? Number(value) : value;
      return this.#accepts(level, -Infinity) ? level : undefined;
    } catch (error) {
      fault('metrics', `the provider of "${definition!.written}" threw`, error);
      return undefined;
    }
  }

  /** Throws if the metric's name has got another meaning while it had no home. */
  moveTo(home: MetricScope | undefined): void {
    const { blueprint } = this;
    if (blueprint === undefined || (home?.store === this.#home?.store && home?.set === this.#home?.set)) return;
    this.#unbind(false);
    if (home === undefined) return;
    const definition = (blueprint.definition = retain(blueprint.definition));
    this.#home = home;
    this.#series = home.store.tagged.series(definition, home.set, this.tags);
    this.#series.parts.add(this);
    this.#series.sharedWithActors ||= home.set !== undefined;
    release(definition);
  }

  /** The instance has ended. Its level leaves with it; what its late work records still counts. */
  retire(): void {
    if (this.blueprint?.definition.type === 'gauge') this.#unbind(false);
    else this.#series?.parts.delete(this);
  }

  /** A level's series goes with its last part. A total's stays with its set, or goes if it is `destroyed`. */
  #unbind(destroyed: boolean): void {
    const series = this.#series;
    series?.parts.delete(this);
    const ends =
      series?.definition.type === 'gauge' ||
      (destroyed && this.#home?.set === undefined && series?.sharedWithActors === false);
    if (series?.parts.size === 0 && ends) this.#home!.store.tagged.remove(series);
    this.#series = this.#home = undefined;
  }

  #accepts(value: number, least: number): boolean {
    if (this.blueprint === undefined) return false;
    if (Number.isFinite(value) && value >= least) return true;
    const wanted = least === 0 ? 'a finite number that is not negative' : 'a finite number';
    fault(
      'metrics',
      `"${this.blueprint.definition.written}" takes ${wanted}`,
      new RangeError(`It was given ${show(value)}.`),
    );
    return false;
  }
}
