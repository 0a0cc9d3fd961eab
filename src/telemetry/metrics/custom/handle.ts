import { fault } from '../../../diagnostics/faults.js';
import { immediate, whenEnded } from '../../../diagnostics/outcome.js';
import { show } from '../../../diagnostics/show.js';
import type { Labels } from '../family.js';
import type { SeriesSet } from '../series/series-set.js';
import type { Store } from '../store.js';
import { release, retain, type CustomDefinition } from './custom-definition.js';
import type { Counter, Gauge, Metric, Rate, Recorder, Tags, Timer } from './custom.js';
import type { Contributor, TaggedSeries } from './tagged.js';

/** The store and the series set in which an owner's metrics are currently recorded. */
export interface MetricScope {
  readonly store: Store;
  /** Undefined for a system's own metrics. */
  readonly set: SeriesSet | undefined;
}

export type Provider = () => number | bigint;

/** It gives undefined once the provider's actor has been collected. */
export interface ProviderRef {
  deref(): Provider | undefined;
}

/** What the application passed when it created a metric, apart from the tags. */
export interface MetricSpec {
  definition: CustomDefinition;
  readonly truncates: boolean;
  readonly provider: ProviderRef | undefined;
}

export interface HandleOwner {
  now(): number;
  derive(from: Handle, tags: Tags): Metric;
  forget(handle: Handle): void;
}

/**
 * One metric with one set of tags. The class implements every kind of metric, and the public interfaces expose only the
 * methods of one kind.
 */
export class Handle implements Counter, Gauge, Rate, Recorder, Timer, Contributor {
  /** The handles that `withTags` made from this one. */
  derived: Set<Handle> | undefined;
  origin: Handle | undefined;
  /** Undefined if the handle was refused or destroyed, and so records nothing. */
  spec: MetricSpec | undefined;
  #scope: MetricScope | undefined;
  #series: TaggedSeries | undefined;
  /** The value of a counter or gauge. It is kept up while the system is not instrumented, so it is correct later. */
  #level: number | undefined;
  /** Whether `withTags` has given another handle. A counter that has never moved is then only a template. */
  #hasDerived = false;

  constructor(
    private readonly owner: HandleOwner,
    readonly key: string,
    readonly tags: Labels,
    spec: MetricSpec | undefined,
  ) {
    this.spec = spec;
  }

  increment(by = 1): void {
    if (this.#accepts(by, -Infinity)) this.#level = (this.#level ?? 0) + by;
  }

  decrement(by = 1): void {
    if (this.#accepts(by, -Infinity)) this.#level = (this.#level ?? 0) - by;
  }

  set(value: number | bigint): void {
    const level = typeof value === 'bigint' ? Number(value) : value;
    if (this.#accepts(level, -Infinity)) this.#level = this.spec!.truncates ? Math.trunc(level) : level;
  }

  mark(count = 1): void {
    this.record(count);
  }

  record(value: number): void {
    if (this.#accepts(value, 0)) this.#series?.record(value);
  }

  time<Result>(fn: () => Result): Result {
    // `fn` is wrapped even while nothing is recorded, so that promises settle in the same order either way.
    const began = this.owner.now();
    return whenEnded(fn, () => this.#series?.record((this.owner.now() - began) / 1000));
  }

  withTags(tags: Tags): this {
    const derived = this.spec === undefined ? this : this.owner.derive(this, tags);
    if (derived !== this) {
      this.#hasDerived = true;
      if (this.#series !== undefined) this.#series.hasDerived = true;
    }
    return derived as this;
  }

  destroy(): void {
    for (const handle of this.derived ?? []) handle.destroy();
    this.origin?.derived?.delete(this);
    this.owner.forget(this);
    this.#unbind(true);
    this.spec = undefined;
  }

  read(): number | undefined {
    const { provider: reference, definition } = this.spec ?? {};
    if (reference === undefined)
      return this.#level ?? (definition?.kind === 'counter' && !this.#hasDerived ? 0 : undefined);
    const provider = reference.deref();
    if (provider === undefined) return undefined;
    try {
      const value = immediate(provider());
      const level = typeof value === 'bigint' ? Number(value) : value;
      return this.#accepts(level, -Infinity) ? level : undefined;
    } catch (error) {
      fault('metrics', `the provider of "${definition!.written}" threw`, error);
      return undefined;
    }
  }

  /** Binds the handle to a series in `scope`. Throws if another metric took the name while the handle had no scope. */
  moveTo(scope: MetricScope | undefined): void {
    const { spec } = this;
    if (spec === undefined || (scope?.store === this.#scope?.store && scope?.set === this.#scope?.set)) return;
    this.#unbind(false);
    if (scope === undefined) return;
    const definition = (spec.definition = retain(spec.definition));
    this.#scope = scope;
    this.#series = scope.store.tagged.series(definition, scope.set, this.tags);
    this.#series.contributors.add(this);
    this.#series.sharedWithActors ||= scope.set !== undefined;
    this.#series.hasDerived ||= this.#hasDerived;
    release(definition);
  }

  /**
   * Called when the actor instance has ended. A counter or gauge stops contributing to its series. Other metrics stay
   * bound, so that work which outlives the instance is still recorded.
   */
  retire(): void {
    if (this.spec?.definition.type === 'gauge') this.#unbind(false);
    else this.#series?.contributors.delete(this);
  }

  /**
   * Detaches the handle from its series. The series of a counter or gauge is removed with its last contributor. Other
   * series stay as long as their series set does, except that a system's own series is removed when its last handle is
   * `destroyed`.
   */
  #unbind(destroyed: boolean): void {
    const series = this.#series;
    series?.contributors.delete(this);
    const ends =
      series?.definition.type === 'gauge' ||
      (destroyed && this.#scope?.set === undefined && series?.sharedWithActors === false);
    if (series?.contributors.size === 0 && ends) this.#scope!.store.tagged.remove(series);
    this.#series = this.#scope = undefined;
  }

  #accepts(value: number, min: number): boolean {
    if (this.spec === undefined) return false;
    if (Number.isFinite(value) && value >= min) return true;
    const wanted = min === 0 ? 'a finite number that is not negative' : 'a finite number';
    fault(
      'metrics',
      `"${this.spec.definition.written}" takes ${wanted}`,
      new RangeError(`It was given ${show(value)}.`),
    );
    return false;
  }
}
