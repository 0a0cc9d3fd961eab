import { reportTo } from '../../diagnostics/faults.js';
import type { DispatcherProbe, ObservedDispatcher } from '../../probe/capabilities/dispatchers.js';
import { realClock, type Clock } from '../../probe/clock.js';
import type { ObservedSystem } from '../../probe/observed.js';
import { DEFAULTS, type Loaded } from '../../settings/load.js';
import type { Settings } from '../../settings/schema/schema.js';
import { Planner } from '../../settings/selection/actor-plan.js';
import { Filter } from '../../settings/patterns/filter.js';
import { warnOfUnknownSystems } from '../../settings/patterns/unknown-systems.js';
import { warnOfProblems } from '../../settings/warnings.js';
import { propagateFields } from '../context/baggage.js';
import { checkedLogger } from '../logging/loggers.js';
import { writeOwnLine } from '../logging/pino-levels.js';
import { registry } from '../metrics/registry.js';
import type { RunningSystem, SystemStore } from '../metrics/system-store.js';
import { ActorSpans } from '../tracing/actor-spans.js';
import { registerAmbientRules } from '../tracing/ambient.js';
import { TraceRules } from '../tracing/rules.js';
import { listenToKeptTraces, wishRecording } from '../tracing/tail/recording.js';
import { blockWatch, watchForBlocks } from './blocks/block-watch.js';
import { watchForCrashes } from './events/crashes.js';
import { Events } from './events/events.js';
import { Reports } from './events/reports.js';
import { typeRule, type TypeRule } from './message-type.js';

/** Everything that follows from the options of one `instrument()` call. */
export class Setup implements RunningSystem {
  readonly settings: Settings;
  readonly keepsGroups: boolean;
  readonly clock: Clock;
  readonly planner: Planner;
  readonly rules: TraceRules;
  readonly spans: ActorSpans;
  readonly events: Events;
  readonly typeOf: TypeRule;
  /** Milliseconds for which code may hold the event loop. It is `Infinity` under another clock than the real one. */
  readonly blockLimit: number;
  /** Undefined while metrics are off. */
  readonly store: SystemStore | undefined;

  readonly #dispatcherFilter: Filter<'dispatcher'>;
  readonly #dispatchers: ObservedDispatcher[] = [];
  readonly #undo: (() => void)[];

  constructor(
    readonly system: ObservedSystem,
    readonly loaded: Loaded,
    readonly ongoing: RunningSystem['ongoing'],
  ) {
    const { settings } = loaded;
    const logger = checkedLogger(settings.logger);
    this.settings = settings;
    this.keepsGroups = loaded.originOf('metrics', 'seriesRetention') === DEFAULTS;
    this.clock = system.clock;
    this.planner = new Planner(loaded);
    this.rules = new TraceRules(settings.tracing, system.clock, system.clock === realClock);
    const tracing =
      system.withoutSpans === true ? { ...settings.tracing, autoTrace: 'off' as const } : settings.tracing;
    this.spans = new ActorSpans(system.name, tracing, this.rules);
    this.events = new Events(new Reports(system.name, logger, system.clock));
    const typeOf = typeRule(settings.messageType);
    this.typeOf =
      system.withoutGeneratedIds === undefined ? typeOf : (message) => system.withoutGeneratedIds!(typeOf(message));
    this.#dispatcherFilter = new Filter(settings.metrics.dispatchers, 'dispatcher');
    this.store = registry.join(system.name, this);
    this.#undo = [
      registerAmbientRules(this.rules),
      watchForCrashes(logger),
      warnOfUnknownSystems(system.name, loaded.patterns),
      listenToKeptTraces((notice) => system.cluster?.announceKeptTrace?.(notice)),
    ];
    const watched =
      this.rules.realTime && (blockWatch.byDefault || loaded.originOf('thresholds', 'eventLoop') !== DEFAULTS);
    this.blockLimit = (watched ? settings.thresholds.eventLoop : null) ?? Infinity;
    if (this.blockLimit < Infinity) this.#undo.push(watchForBlocks({ limit: this.blockLimit, events: this.events }));
    const asker = loaded.originOf('tailSampling', 'enabled');
    if (asker !== DEFAULTS && settings.tailSampling.enabled && settings.tracing.enabled) {
      const { maxSpans } = this.rules;
      const inOptions = asker.source === 'options';
      this.#undo.push(wishRecording({ owner: 'system', settings, inOptions, maxSpans: () => maxSpans }));
    }
    if (logger !== undefined)
      this.#undo.push(reportTo((message, err) => writeOwnLine(logger, 'warn', { err }, message)));
    warnOfProblems(loaded.warnings);
    propagateFields(settings.mdc.propagate, 'system');
  }

  measure(dispatcher: ObservedDispatcher): DispatcherProbe | undefined {
    if (
      this.store === undefined ||
      !this.#dispatcherFilter.accepts({ system: this.system.name, name: dispatcher.name })
    )
      return undefined;
    const series = this.store.dispatcher(dispatcher.name);
    series.queues.set(this, dispatcher);
    this.#dispatchers.push(dispatcher);
    return series;
  }

  close(terminated: boolean): void {
    for (const undo of this.#undo) undo();
    for (const { name } of this.#dispatchers.splice(0)) {
      this.store!.dispatcher(name).queues.delete(this);
      if (!terminated) this.store!.forgetDispatcher(name);
    }
    registry.leave(this.system.name, this, terminated);
  }
}
