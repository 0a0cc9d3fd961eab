/** Every series in the process. */
import { isCustomName } from './custom/custom-definition.js';
import { namesTaken } from './custom/naming.js';
import { Collection } from './family.js';
import { ProcessStore } from './process-store.js';
import { inSlices } from './slices.js';
import { SystemStore, type RunningSystem } from './system-store.js';
import { threadSeries } from './threads/thread-series.js';

/** How many terminated systems keep their series for the retention time. Beyond that, the oldest are dropped early. */
const MAX_ENDED = 100;
/** Milliseconds that a worker thread gets to send its gauges. Its totals are read without its help. */
const PATIENCE = 50;

class Registry {
  process = new ProcessStore();
  readonly #stores = new Map<string, SystemStore>();
  /** The instrumented systems that are running, with metrics on or off, oldest first. */
  readonly #runningSystems = new Set<RunningSystem>();

  /** Registers a running system. Returns its store, or undefined if its metrics are off. */
  join(name: string, running: RunningSystem): SystemStore | undefined {
    this.#dropExpired();
    this.#runningSystems.add(running);
    this.#configureProcess();
    if (!running.settings.metrics.enabled) return undefined;
    const store = this.#stores.get(name) ?? new SystemStore(name);
    this.#stores.set(name, store);
    store.join(running);
    return store;
  }

  /**
   * Unregisters a system. If it has `terminated`, its series stay for the retention time. Otherwise they are dropped at
   * once, unless another system of that name is running.
   */
  leave(name: string, running: RunningSystem, terminated: boolean): void {
    const store = this.#stores.get(name);
    this.#runningSystems.delete(running);
    if (this.#runningSystems.size > 0 || !terminated) this.#configureProcess();
    if (store?.runningSystems.has(running) !== true) return;
    if (terminated) store.terminated(running);
    else if (store.runningSystems.delete(running) && store.runningSystems.size === 0) this.#drop(store);
  }

  /**
   * Reads every series, without changing what another reader will see. `unmirrored` leaves out the stores that are
   * mirrored to a `meterProvider`.
   */
  collect(which: 'all' | 'unmirrored'): Collection {
    const collection = new Collection();
    Array.from(this.#collectInSteps(which, collection));
    return collection;
  }

  /** Like `collect`, but lets other work run between slices. The series of one set are still read together. */
  async collectInSlices(which: 'all' | 'unmirrored'): Promise<Collection> {
    const collection = new Collection();
    if (threadSeries.contributors.size > 0) await threadSeries.refresh(PATIENCE);
    await inSlices(this.#collectInSteps(which, collection));
    return collection;
  }

  /** Reads only the series sets, in slices. So it calls none of the application's gauges. */
  async collectSets(): Promise<Collection> {
    const collection = new Collection();
    for (const store of [...this.#stores.values()]) await inSlices(store.collectSets(collection));
    await inSlices(threadSeries.addTo(collection, { wants: (labels) => 'actor_group' in labels, complete: false }));
    return collection;
  }

  get systemStores(): SystemStore[] {
    return [...this.#stores.values()];
  }

  *#collectInSteps(which: 'all' | 'unmirrored', into: Collection): Generator<void> {
    this.#dropExpired();
    threadSeries.drain();
    const all = [...this.#stores.values(), this.process];
    const stores = all.filter((store) => which === 'all' || store.mirror === undefined);
    const leftOut = all.filter((store) => !stores.includes(store)).map(({ labels }) => labels.actor_system);
    for (const store of stores) yield* store.collectSets(into);
    // These series are read in one step, because between steps a custom metric's name could be given a new definition.
    for (const store of stores) store.collectOtherSeries(into);
    yield* threadSeries.addTo(into, { wants: (labels) => !leftOut.includes(labels.actor_system), complete: true });
    for (const definition of into.families.keys())
      if (definition.yields === true && namesTaken(definition).some(isCustomName)) into.families.delete(definition);
  }

  /** Forgets the series of the process, and of systems that have terminated. */
  reset(): void {
    for (const store of this.#stores.values()) if (store.runningSystems.size === 0) this.#drop(store);
    this.process.mirrorTo(undefined);
    this.process = new ProcessStore();
    threadSeries.forget(undefined);
    this.#configureProcess();
  }

  #configureProcess(): void {
    const all = [...this.#runningSystems].map(({ settings }) => settings);
    const latest = all.findLast(({ metrics }) => metrics.enabled);
    this.process.settings = (latest ?? all.at(-1))?.metrics;
    this.process.mirrorTo(latest?.meterProvider);
  }

  #dropExpired(): void {
    const ended = [...this.#stores.values()].filter((store) => store.runningSystems.size === 0);
    for (const [index, store] of ended.entries())
      if (store.expired || index < ended.length - MAX_ENDED) this.#drop(store);
  }

  #drop(store: SystemStore): void {
    this.#stores.delete(store.name);
    store.close();
    threadSeries.forget(store.labels.actor_system);
  }
}

export const registry: Registry = new Registry();
