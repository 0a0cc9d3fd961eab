import type { Span } from '@opentelemetry/api';
import { fault, FAULT_SOURCES, faultCount } from '../../diagnostics/faults.js';
import { wallTime } from '../../probe/real-time.js';
import { processSettings } from '../../settings/process-settings.js';
import type { Settings } from '../../settings/schema/schema.js';
import { Filter } from '../../settings/patterns/filter.js';
import { BUILT_IN } from './built-in.js';
import { TagNames } from './custom/naming.js';
import type { Collection, Definition, Labels } from './family.js';
import { Total } from './series/series.js';
import { Totals } from './series/totals.js';
import { Store } from './store.js';

/** How to read the memory of tail sampling's records, while there is a recorder. */
export const recordMemory: { read: (() => number) | undefined } = { read: undefined };

/** The series that belong to no system: those of `span()` and stopwatches, and our own health. */
export class ProcessStore extends Store {
  /** The metrics settings of an instrumented system. While there is none, the process's settings apply. */
  settings: Settings['metrics'] | undefined;
  readonly spansDropped = new Totals(BUILT_IN.spansDropped, {}, 'reason');
  readonly exportsFailed = new Totals(BUILT_IN.exportsFailed, {}, 'exporter');
  readonly linesDropped = new Totals(BUILT_IN.linesDropped, {}, 'exporter');
  readonly tracesKept = new Totals(BUILT_IN.tracesKept, {}, 'reason');
  readonly tracesPassedOver = new Totals(BUILT_IN.tracesPassedOver, {}, 'reason');
  readonly recordsLost = new Totals(BUILT_IN.recordsLost, {}, 'limit');
  /** Blocks of the event loop that no measured actor has been charged for. It appears with the first. */
  #blocked: Total | undefined;
  #spanFilter: [lists: object, filter: Filter<'name'>] | undefined;
  readonly #faults = new Totals(BUILT_IN.faults, {}, 'source');
  readonly #since = wallTime();
  readonly #tagNames = new TagNames();

  constructor() {
    super({});
  }

  get enabled(): boolean {
    return (this.settings ?? processSettings().metrics).enabled;
  }

  get maxSeries(): number {
    return (this.settings ?? processSettings().metrics).maxSeries;
  }

  get durationBuckets(): readonly number[] {
    return (this.settings ?? processSettings().metrics).durationBuckets;
  }

  /** Records a duration. A label in `fixed` overrides a tag of that name. A tag that cannot be a label is left out. */
  record(
    definition: Definition,
    seconds: number,
    fixed: Labels,
    tags: Iterable<[string, unknown]> = [],
    span?: Span,
  ): void {
    if (!this.enabled) return;
    let labels = {};
    for (const tag of tags) {
      try {
        labels = this.#tagNames.labelsFor([tag], labels);
      } catch (error) {
        fault('metrics', `a tag of ${definition.name} is left out. ${(error as Error).message}`);
      }
    }
    this.tagged
      .series(definition, undefined, FIXED_NAMES.labelsFor(Object.entries(fixed), labels))
      .record(seconds, span);
  }

  timesSpan(name: string): boolean {
    const { spans } = this.settings ?? processSettings().metrics;
    if (spans.excludes.length === 0 && spans.includes.length === 1 && spans.includes[0] === '**') return true;
    if (this.#spanFilter?.[0] !== spans) this.#spanFilter = [spans, new Filter(spans, 'name')];
    return this.#spanFilter[1].accepts(name);
  }

  countBlock(ms: number): void {
    if (this.enabled) (this.#blocked ??= new Total(BUILT_IN.blocked, this.labels)).value += ms / 1000;
  }

  makeRoom(): boolean {
    return false;
  }

  collectSets(): [] {
    return [];
  }

  override collectOtherSeries(into: Collection): void {
    for (const source of FAULT_SOURCES) this.#faults.of(source).value = faultCount(source);
    for (const totals of [this.#faults, this.spansDropped, this.exportsFailed, this.linesDropped]) totals.collect(into);
    for (const totals of [this.tracesKept, this.tracesPassedOver, this.recordsLost]) totals.collect(into);
    if (recordMemory.read !== undefined) into.add(BUILT_IN.recordBytes, this.labels, this.#since, recordMemory.read());
    this.#blocked?.collect(into);
    into.add(BUILT_IN.uptime, this.labels, this.#since, Math.floor(process.uptime()));
    super.collectOtherSeries(into);
  }
}

/** The names of fixed labels are kept apart, because the application's tags may use up the limit on tag names. */
const FIXED_NAMES = new TagNames();
