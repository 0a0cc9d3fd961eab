/**
 * Shows our metrics in a registry of prom-client.
 *
 * prom-client has no collector for metrics whose names are not known in advance. But each way of reading a registry begins
 * with `getMetricsAsArray()`, so we extend that method and register nothing. The application can thus take any name at
 * any time, and `clear()` and `resetMetrics()` do not reach our totals.
 */
import { fault, warn } from '../../../diagnostics/faults.js';
import { BUILT_IN } from '../built-in.js';
import type { CustomDefinition } from '../custom/custom-definition.js';
import type { Definition, Exemplar, Labels, Point } from '../family.js';
import { registry as ourRegistry } from '../registry.js';
import { noteOutlet } from './outlets.js';

interface Listed {
  readonly name: string;
  readonly type: unknown;
}

interface PromRegistry {
  getMetricsAsArray(): Listed[];
  readonly contentType?: string;
  /** What `setDefaultLabels()` was given. There is no method that reads it. */
  readonly _defaultLabels?: object;
}

interface RegistryClass {
  merge(registries: PromRegistry[]): PromRegistry;
}

interface Sample {
  readonly metricName?: string;
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
  readonly exemplar?: { readonly labelSet: Labels; readonly value: number; readonly timestamp: number };
}

interface Reading extends Pick<Definition, 'name' | 'help' | 'type'> {
  readonly values: Sample[];
  /** How prom-client's `AggregatorRegistry` combines the workers' values. */
  readonly aggregator: 'sum' | 'max' | 'min' | 'average';
}

function aggregatorOf(definition: Definition): Reading['aggregator'] {
  const { aggregate } = definition as Partial<CustomDefinition>;
  if (aggregate !== undefined) return aggregate === 'mean' ? 'average' : aggregate;
  const { peak, oldest, hotMailbox, uptime, remindersPending, remindersOverdue, members, reachable } = BUILT_IN;
  // These gauges are extremes, or describe something that all workers share, so their sum would mean nothing.
  if ([peak, oldest, hotMailbox, uptime, remindersPending, remindersOverdue, members].includes(definition))
    return 'max';
  return definition === reachable ? 'min' : 'sum';
}

let latest: ReadonlyMap<Definition, Point[]> | undefined;

/** A scrape lists the metrics and reads each of them in one tick. They share a collection, so that their sums agree. */
function collect(): ReadonlyMap<Definition, Point[]> {
  void Promise.resolve().then(() => (latest = undefined));
  try {
    return (latest = ourRegistry.collect('all').families);
  } catch (error) {
    fault('metrics', 'a collection failed', error);
    return (latest = new Map());
  }
}

function withExemplar(sample: Sample, exemplar: Exemplar | undefined): Sample {
  if (exemplar === undefined) return sample;
  const { traceId, spanId, value, time } = exemplar;
  return { ...sample, exemplar: { labelSet: { trace_id: traceId, span_id: spanId }, value, timestamp: time } };
}

function samplesOf(name: string, { labels, value, exemplars }: Point, further: Labels): Sample[] {
  const all = { ...further, ...labels };
  if (typeof value === 'number') return [withExemplar({ labels: all, value }, exemplars?.[0])];
  let soFar = 0;
  const buckets = value.counts.map((count, bucket) => {
    const le = value.bounds[bucket] ?? '+Inf';
    const sample = { metricName: `${name}_bucket`, labels: { ...all, le }, value: (soFar += count) };
    return withExemplar(sample, exemplars?.[bucket]);
  });
  return [
    ...buckets,
    { metricName: `${name}_sum`, labels: all, value: value.sum },
    { metricName: `${name}_count`, labels: all, value: value.count },
  ];
}

function isOpenMetrics(registry: PromRegistry): boolean {
  return registry.contentType?.includes('openmetrics') === true;
}

/** One of our metrics, with what prom-client expects of one of its own. */
class ListedMetric {
  /** prom-client overwrites this for a counter in OpenMetrics. */
  name: string;
  readonly help: string;
  readonly type: Definition['type'];
  readonly aggregator: Reading['aggregator'];
  readonly #definition: Definition;
  readonly #registry: PromRegistry;

  constructor(definition: Definition, registry: PromRegistry) {
    ({ name: this.name, help: this.help, type: this.type } = definition);
    this.aggregator = aggregatorOf(definition);
    this.#definition = definition;
    this.#registry = registry;
  }

  get(): Promise<Reading> {
    const { name } = this.#definition;
    const { help, type, aggregator } = this;
    const points = (latest ?? collect()).get(this.#definition) ?? [];
    // A default label could make a series the same as one that has that label itself. An empty value keeps it off.
    const used = (label: string): boolean => points.some(({ labels }) => Object.hasOwn(labels, label));
    const blanks = Object.keys(this.#registry._defaultLabels ?? {}).filter(used);
    const further = Object.fromEntries(blanks.map((label) => [label, '']));
    const values = points.flatMap((point) => samplesOf(name, point, further));
    return Promise.resolve({ name, help, type, values, aggregator });
  }

  /** In OpenMetrics, prom-client appends `_total` to the name of a counter. */
  async getForPromString(): Promise<Reading> {
    const reading = await this.get();
    if (this.type !== 'counter' || !isOpenMetrics(this.#registry)) return reading;
    return { ...reading, name: reading.name.replace(/_total$/, '') };
  }

  /** Our totals never fall, because other readers share them. */
  reset(): void {}
}

/** Every name under which a metric appears in a scrape of `registry`. */
function namesIn(registry: PromRegistry, { name, type }: Listed): string[] {
  if (type === 'histogram') return [name, `${name}_bucket`, `${name}_sum`, `${name}_count`];
  if (type === 'summary') return [name, `${name}_sum`, `${name}_count`];
  if (type !== 'counter' || !isOpenMetrics(registry)) return [name];
  const family = name.replace(/_total$/, '');
  return [family, `${family}_total`];
}

/** Replaces a method, and returns a function that restores it, unless someone else has replaced it since. */
function replaceMethod(target: object, name: string, method: unknown): () => void {
  const before = Object.getOwnPropertyDescriptor(target, name);
  Object.defineProperty(target, name, { value: method, writable: true, configurable: true });
  return () => {
    if (Reflect.get(target, name) !== method) return;
    if (before === undefined) Reflect.deleteProperty(target, name);
    else Object.defineProperty(target, name, before);
  };
}

/** The calls of `registerWithPromClient` that have not been undone, for each registry. A merged one inherits those of its parts. */
const registrations = new WeakMap<PromRegistry, Set<{ active: boolean }>>();
/** The names that have been warned about. */
const leftOut = new WeakMap<PromRegistry, Set<string>>();
let merging = false;

function activeIn(registry: PromRegistry): { active: boolean }[] {
  return [...(registrations.get(registry) ?? [])].filter(({ active }) => active);
}

function listOurs(registry: PromRegistry, theirs: Listed[]): ListedMetric[] {
  const taken = new Set(theirs.flatMap((metric) => namesIn(registry, metric)));
  const warned = leftOut.get(registry) ?? new Set();
  leftOut.set(registry, warned);
  return [...collect().keys()].flatMap((definition) => {
    if (!namesIn(registry, definition).some((name) => taken.has(name))) return new ListedMetric(definition, registry);
    if (warned.has(definition.name)) return [];
    warned.add(definition.name);
    warn(`${definition.name} is left out of the prom-client registry, where a metric has its name. Rename that one`);
    return [];
  });
}

/** Returns a function that undoes it. */
function extendListing(registry: PromRegistry): () => void {
  const list = registry.getMetricsAsArray.bind(registry);
  return replaceMethod(registry, 'getMetricsAsArray', (): Listed[] => {
    const theirs = list();
    if (merging || activeIn(registry).length === 0) return theirs;
    try {
      // The application may have copied our metrics here from another registry.
      const own = theirs.filter((metric) => !(metric instanceof ListedMetric));
      return [...own, ...listOurs(registry, own)];
    } catch (error) {
      fault('metrics', 'the metrics could not be added to a prom-client registry', error);
      return theirs;
    }
  });
}

/**
 * `Registry.merge` copies the metrics that are listed at that moment, and throws if a name is there twice. So we keep ours
 * out of the copy and extend the merged registry, which then also shows those that appear later.
 */
function extendMerge(Registry: RegistryClass): () => void {
  const merge = Registry.merge.bind(Registry);
  return replaceMethod(Registry, 'merge', (parts: PromRegistry[]): PromRegistry => {
    let merged: PromRegistry;
    merging = true;
    try {
      merged = merge(parts);
    } finally {
      merging = false;
    }
    const inherited = parts.flatMap(activeIn);
    if (inherited.length > 0) extendOnce(merged, extendListing);
    registrations.set(merged, new Set(inherited));
    return merged;
  });
}

/** The class that declares `merge`. An `AggregatorRegistry` inherits it. */
function mergingClassOf(registry: object): RegistryClass | undefined {
  let owner = registry.constructor as object | null | undefined;
  while (owner && !Object.hasOwn(owner, 'merge')) owner = Object.getPrototypeOf(owner) as object | null;
  return (owner as RegistryClass | null) ?? undefined;
}

const extensions = new WeakMap<object, { users: number; readonly undo: () => void }>();

/** Extends `target` for its first user, and undoes that when its last user has called the returned function. */
function extendOnce<Target extends object>(target: Target, extend: (target: Target) => () => void): () => void {
  const extension = extensions.get(target) ?? { users: 0, undo: extend(target) };
  extensions.set(target, extension);
  extension.users++;
  return () => {
    if (--extension.users > 0) return;
    extensions.delete(target);
    extension.undo();
  };
}

/**
 * Adds the metrics of every instrumented system to a prom-client registry, also those that appear later. A metric whose
 * name the registry has already is left out. Returns a function that undoes this call.
 */
export function registerWithPromClient(registry: {
  getMetricsAsArray(): unknown[];
  metrics(): Promise<string>;
}): () => void {
  if (typeof registry?.getMetricsAsArray !== 'function')
    throw new TypeError("registerWithPromClient() takes a registry of prom-client, such as its export 'register'.");
  const target = registry as PromRegistry;
  const registration = { active: true };
  const Registry = mergingClassOf(target);
  const undo = [extendOnce(target, extendListing), Registry && extendOnce(Registry, extendMerge)];
  noteOutlet();
  registrations.set(target, new Set([...activeIn(target), registration]));
  return () => {
    if (!registration.active) return;
    registration.active = false;
    for (const step of undo) step?.();
  };
}
