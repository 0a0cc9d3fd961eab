import { fault } from '../../../diagnostics/faults.js';
import { show } from '../../../diagnostics/show.js';
import { OTHER } from '../../../settings/selection/actor-plan.js';
import type { Labels } from '../family.js';
import { defineCustom, release, retain, type MetricKind } from './custom-definition.js';
import type {
  Counter,
  Gauge,
  GaugeOptions,
  Metric,
  MetricOptions,
  Metrics,
  Rate,
  Recorder,
  RecorderOptions,
  Tags,
  Timer,
} from './custom.js';
import {
  Handle,
  type HandleOwner,
  type MetricScope,
  type MetricSpec,
  type Provider,
  type ProviderRef,
} from './handle.js';
import { OverflowTags } from './overflow-tags.js';

/** The cap while a system is not instrumented, and so has no settings. */
const DEFAULT_MAX_SERIES = 2000;
/**
 * Counters and gauges may have this many times more handles than series. Past the cap they share one series, but the
 * sum is only right if each handle keeps its own value.
 */
const GAUGE_HANDLES_PER_SERIES = 10;

let strict = false;

/** Makes a bad name or tag throw instead of being reported, so that a test fails on it. */
export function throwOnBadMetrics(on: boolean): void {
  strict = on;
}

/** The custom metrics of one system, or of one instance of an actor. */
export class MetricOwner implements Metrics, HandleOwner {
  /** The handles by metric name, then by tags. The same name and tags give the same handle. */
  readonly #handles = new Map<string, Map<string, Handle>>();
  #scope: MetricScope | undefined;
  #ended = false;

  constructor(
    private readonly clock: { now(): number },
    readonly incarnation = 0,
    private readonly hold = (provider: Provider): ProviderRef => ({ deref: () => provider }),
  ) {}

  createCounter(name: string, options?: MetricOptions): Counter {
    return this.#create('counter', name, options);
  }

  createGaugeDouble(name: string, options?: GaugeOptions): Gauge {
    return this.#create('gauge', name, options) as Gauge;
  }

  createGaugeLong(name: string, options?: GaugeOptions): Gauge {
    return this.#create('gauge', name, options, true) as Gauge;
  }

  createProvidingGauge(name: string, provider: () => number | bigint, options?: GaugeOptions): Metric {
    if (typeof provider === 'function') return this.#create('gauge', name, options, false, this.hold(provider));
    return this.#refuse(name, new Error(`Its provider must be a function, not ${show(provider)}.`));
  }

  createRate(name: string, options?: MetricOptions): Rate {
    return this.#create('rate', name, options);
  }

  createRecorder(name: string, options?: RecorderOptions): Recorder {
    return this.#create('recorder', name, options);
  }

  createTimer(name: string, options?: MetricOptions): Timer {
    return this.#create('timer', name, options);
  }

  now(): number {
    return this.clock.now();
  }

  derive(from: Handle, tags: Tags): Handle | OverflowTags {
    const spec = from.spec!;
    try {
      return this.#handle(spec, spec.definition.tagNames.labelsFor(Object.entries(tags), from.tags), from);
    } catch (error) {
      return this.#refuse(spec.definition.written, error);
    }
  }

  forget(handle: Handle): void {
    const name = handle.spec?.definition.written ?? '';
    const handles = this.#handles.get(name);
    if (handles?.get(handle.key) === handle) handles.delete(handle.key);
    if (handles?.size === 0) this.#handles.delete(name);
  }

  moveTo(scope: MetricScope | undefined): void {
    this.#scope = scope;
    for (const handle of this.#all()) {
      try {
        handle.moveTo(scope);
      } catch (error) {
        report(handle.spec!.definition.written, error);
      }
    }
  }

  end(): void {
    this.#ended = true;
    for (const handle of this.#all()) handle.retire();
    this.#handles.clear();
  }

  #all(): Handle[] {
    return [...this.#handles.values()].flatMap((handles) => [...handles.values()]);
  }

  #create(
    kind: MetricKind,
    name: string,
    options: MetricOptions = {},
    truncates = false,
    provider?: MetricSpec['provider'],
  ): Handle | OverflowTags {
    try {
      if (typeof options !== 'object' || options === null)
        throw new Error(`Its options are ${show(options)}, not an object.`);
      const definition = retain(defineCustom(kind, name, options));
      try {
        const tags = definition.tagNames.labelsFor(Object.entries(options.tags ?? {}));
        return this.#handle({ definition, truncates, provider }, tags, undefined);
      } finally {
        release(definition);
      }
    } catch (error) {
      return this.#refuse(name, error);
    }
  }

  #handle(spec: MetricSpec, tags: Labels, origin: Handle | undefined): Handle | OverflowTags {
    const { written, kind, name, type } = spec.definition;
    const handles = this.#handles.get(written) ?? new Map<string, Handle>();
    const [first] = handles.values();
    const { definition = spec.definition } = first?.spec ?? {};
    if (definition.kind !== kind) throw new Error(`It is a ${definition.kind} already, and cannot be a ${kind} too.`);

    const key = JSON.stringify(tags);
    const known = handles.get(key);
    if (known !== undefined && origin === undefined) known.spec = spec;
    const limit =
      (this.#scope?.store.maxSeries ?? DEFAULT_MAX_SERIES) * (type === 'gauge' ? GAUGE_HANDLES_PER_SERIES : 1);
    if (known !== undefined || handles.size <= limit) return known ?? this.#add(handles, key, spec, tags, origin);

    // Gauges cannot share an overflow handle: each `set` would overwrite the values of the other tag sets.
    const consequence =
      kind === 'gauge'
        ? `tag sets of ${name} past ${limit} are left out`
        : `further tag sets of ${name} count as ${OTHER}`;
    this.#scope?.store.refuse('max-series', consequence);
    if (kind === 'gauge') return new Handle(this, '', {}, undefined);
    const overflowLabels = Object.fromEntries(Object.keys(tags).map((label) => [label, OTHER]));
    return new OverflowTags(handles.get(OTHER) ?? this.#add(handles, OTHER, spec, overflowLabels, origin));
  }

  #add(handles: Map<string, Handle>, key: string, spec: MetricSpec, tags: Labels, origin: Handle | undefined): Handle {
    const handle = new Handle(this, key, tags, { ...spec });
    if (this.#scope?.set?.dropped !== true && this.#scope?.store.closed !== true) handle.moveTo(this.#scope);
    if (this.#ended) {
      handle.retire();
      return handle;
    }
    this.#handles.set(spec.definition.written, handles.set(key, handle));
    handle.origin = origin;
    if (origin !== undefined) (origin.derived ??= new Set()).add(handle);
    return handle;
  }

  #refuse(name: unknown, cause: unknown): Handle {
    if (strict)
      throw new TypeError(`The metric ${show(name)} cannot be created. ${(cause as Error).message}`, { cause });
    report(name, cause);
    return new Handle(this, '', {}, undefined);
  }
}

function report(name: unknown, cause: unknown): void {
  fault('metrics', `the metric ${show(name)} does nothing. ${cause instanceof Error ? cause.message : show(cause)}`);
}
