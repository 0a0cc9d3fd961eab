/** Decides everything about one actor, once. The same code gives the reasons, so that they cannot disagree. */
import { showOrigin } from '../error.js';
import type { Loaded } from '../load.js';
import { Filter } from '../patterns/filter.js';
import type { ActorSubject, FilterLists } from '../patterns/pattern.js';
import { watchOf, type PatternWatch } from '../patterns/watch.js';
import { showKey } from '../schema/nodes.js';
import { root, type Settings } from '../schema/schema.js';
import { MessageFilter } from './message-filter.js';
import { inheritedFrom, NO_OVERRIDES, overlay, OverrideRules, propagates, type Overrides } from './overrides.js';

/** The label value for whatever has no series of its own. */
export const OTHER = '_other';

export interface Candidate extends ActorSubject {
  readonly kind: 'actor' | 'router';
  readonly telemetry: unknown;
  readonly generatedPath?: boolean | undefined;
  readonly withoutSpans?: boolean | undefined;
}

export interface ActorPlan {
  readonly traced: boolean;
  readonly mayStart: boolean;
  readonly messages: MessageFilter;
  readonly measured: boolean;
  readonly tracked: boolean;
  readonly group: string;
  /** The path of the measured router that this is, or is a routee of. */
  readonly router: string | undefined;
  readonly mailboxGauges: boolean;
  readonly typeHistograms: boolean;
  /** Whether its path may become a label when it is an outlier. */
  readonly nameable: boolean;
  readonly thresholds: Omit<Settings['thresholds'], 'eventLoop'>;
  readonly isRouter: boolean;
  readonly classChain: string;
  /** What all of its descendants inherit. */
  readonly forDescendants: Overrides;
  /** What a router's routees get besides. */
  readonly forRoutees: Overrides;
}

/** One decision about an actor. */
export interface SettingDecision {
  /** As in an `actors` entry, for example `tracing.enabled`. */
  readonly setting: string;
  readonly value: unknown;
  /** The key, and the pattern in it, that decided. */
  readonly rule: string;
  /** The file and line, the environment variable, `options`, `spawn options` or `defaults`. */
  readonly source: string;
}

interface Selector {
  readonly path: string[];
  readonly filter: Filter<'actor'>;
}

function selector(lists: FilterLists, ...path: string[]): Selector {
  return { path, filter: new Filter(lists, 'actor') };
}

const MAX_SHARED_PLANS = 1000;

export class Planner {
  readonly #lastPlans = new Map<string, ActorPlan>();
  readonly #rules: OverrideRules;
  readonly #messages: MessageFilter;
  readonly #groups: Selector[];
  readonly #watches: Record<Candidate['kind'], PatternWatch[]>;
  readonly #selectors: Record<'traced' | 'start' | 'measured' | 'track' | 'autoGrouping' | 'routers', Selector>;

  constructor(private readonly loaded: Loaded) {
    const { tracing, metrics } = loaded.settings;
    const [ofActors, ofRouters] = [loaded.settings.actors, metrics.routers].map(watchOf);
    this.#watches = { actor: [ofActors ?? []].flat(), router: [ofActors ?? [], ofRouters ?? []].flat() };
    this.#rules = new OverrideRules(loaded.layers);
    this.#messages = new MessageFilter(tracing.messages);
    this.#groups = Object.entries(metrics.groups).map(([name, lists]) => selector(lists, 'metrics', 'groups', name));
    this.#selectors = {
      traced: selector(tracing.actors, 'tracing', 'actors'),
      start: selector(tracing.start, 'tracing', 'start'),
      measured: selector(metrics.actors, 'metrics', 'actors'),
      track: selector(metrics.track, 'metrics', 'track'),
      autoGrouping: selector(metrics.autoGrouping, 'metrics', 'autoGrouping'),
      routers: selector(metrics.routers, 'metrics', 'routers'),
    };
  }

  /** Shows the patterns an actor that exists. One that is only explained does not count as a match. */
  see(actor: Candidate): void {
    for (const watch of this.#watches[actor.kind]) watch.see(actor);
  }

  /** With `decisions`, the reasons are added to it. */
  plan(actor: Candidate, parent: ActorPlan | undefined, decisions?: SettingDecision[]): ActorPlan {
    const { tracing, metrics, thresholds, meterProvider } = this.loaded.settings;
    const selectors = this.#selectors;
    const own = this.#rules.own(actor, actor.telemetry);
    const inherited = parent?.forDescendants ?? NO_OVERRIDES;
    const overrides = overlay(overlay(inherited, parent?.forRoutees ?? NO_OVERRIDES), own);
    const decider = new Decider(this.loaded, actor, overrides, decisions);
    const isRouter = actor.kind === 'router';
    const classChain = `${parent?.classChain ?? actor.path.slice(0, actor.path.indexOf('/', 1))}/${actor.className}`;

    const traced = !tracing.enabled
      ? decider.global('tracing.enabled', false)
      : actor.withoutSpans === true
        ? decider.rule('tracing.enabled', false, 'its system has spans: false')
        : decider.select('tracing.enabled', selectors.traced);
    const mayStart = decider.select('tracing.start', selectors.start);
    const includes = decider.choose('tracing.messages.includes', tracing.messages.includes);
    const excludes = decider.choose('tracing.messages.excludes', tracing.messages.excludes);
    const usualMessages = includes === tracing.messages.includes && excludes === tracing.messages.excludes;
    const measured = metrics.enabled
      ? decider.select('metrics.enabled', selectors.measured)
      : decider.global('metrics.enabled', false);
    const tracked =
      meterProvider !== undefined
        ? decider.global('metrics.track', false, 'meterProvider')
        : actor.generatedPath === true
          ? decider.rule('metrics.track', false, 'its path holds a generated id')
          : decider.select('metrics.track', selectors.track);
    const group = decider.group(this.#groups, selectors.autoGrouping, classChain);
    const routes = isRouter && decider.select('metrics.routers', selectors.routers);
    const mailboxGauges = decider.choose('metrics.mailboxSize', metrics.mailboxSize);
    const typeHistograms = decider.choose('metrics.messageTypeHistograms', metrics.messageTypeHistograms);
    const nameable =
      metrics.hotActors && parent?.nameable === false
        ? decider.rule('metrics.hot-actors', false, 'its path holds that of its parent, which is private')
        : decider.choose('metrics.hotActors', metrics.hotActors);
    const limits = {
      mailboxSize: decider.choose('thresholds.mailboxSize', thresholds.mailboxSize),
      mailboxTime: decider.choose('thresholds.mailboxTime', thresholds.mailboxTime),
      processingTime: decider.choose('thresholds.processingTime', thresholds.processingTime),
    };
    return this.#shared(actor.className, {
      traced,
      mayStart,
      messages: usualMessages ? this.#messages : new MessageFilter({ includes, excludes }),
      measured,
      tracked,
      group,
      router: routes ? actor.path : parent?.isRouter === true ? parent.router : undefined,
      mailboxGauges,
      typeHistograms,
      nameable,
      thresholds: overrides.size === 0 || alike(limits, thresholds) ? thresholds : limits,
      isRouter,
      classChain,
      forDescendants: propagates(own) ? overlay(inherited, inheritedFrom(own, actor.path)) : inherited,
      forRoutees: isRouter ? inheritedFrom(own, actor.path) : NO_OVERRIDES,
    });
  }

  /** Actors of one class mostly get equal plans. They then hold one object between them. */
  #shared(className: string, plan: ActorPlan): ActorPlan {
    const last = this.#lastPlans.get(className);
    if (last !== undefined && alike(last, plan)) return last;
    if (this.#lastPlans.size === MAX_SHARED_PLANS) this.#lastPlans.clear();
    this.#lastPlans.set(className, plan);
    return plan;
  }
}

function alike<Shape extends object>(one: Shape, other: Shape): boolean {
  for (const key in one) if (one[key] !== other[key]) return false;
  return true;
}

/** Takes each decision from an override or else from the global settings, and notes why if it is asked to. */
class Decider {
  constructor(
    private readonly loaded: Loaded,
    private readonly actor: ActorSubject,
    private readonly overrides: Overrides,
    private readonly decisions: SettingDecision[] | undefined,
  ) {}

  choose<Value>(key: string, value: Value): Value {
    return this.overrides.has(key) ? (this.#overridden(key) as Value) : this.global(key, value);
  }

  global<Value>(key: string, value: Value, decidedBy = key): Value {
    if (this.decisions !== undefined) this.#note(key, value, decidedBy.split('.'), '');
    return value;
  }

  /** For what no setting can change. */
  rule<Value>(setting: string, value: Value, rule: string): Value {
    this.decisions?.push({ setting, value, rule, source: 'defaults' });
    return value;
  }

  select(key: string, by: Selector): boolean {
    return this.overrides.has(key)
      ? (this.#overridden(key) as boolean)
      : this.#selected(key, by.filter.accepts(this.actor), by);
  }

  group(groups: Selector[], auto: Selector, classChain: string): string {
    const key = 'metrics.group';
    if (this.overrides.has(key)) return this.#overridden(key) as string;
    const named = groups.find(({ filter }) => filter.accepts(this.actor));
    return this.#selected(key, named?.path[2] ?? (auto.filter.accepts(this.actor) ? classChain : OTHER), named ?? auto);
  }

  #selected<Value>(key: string, value: Value, { path, filter }: Selector): Value {
    if (this.decisions === undefined) return value;
    const { list, pattern } = filter.reason(this.actor);
    this.#note(
      key,
      value,
      [...path, list],
      pattern === undefined ? ' has no match' : ` has ${JSON.stringify(pattern)}`,
    );
    return value;
  }

  #overridden(key: string): unknown {
    const { value, rule, origin, from } = this.overrides.get(key)!;
    this.decisions?.push({
      setting: showKey(root, key.split('.')),
      value,
      rule: from === undefined ? rule : `${rule}, inherited from ${from}`,
      source: showOrigin(origin),
    });
    return value;
  }

  #note(key: string, value: unknown, path: string[], detail: string): void {
    const source = showOrigin(this.loaded.originOf(...path));
    this.decisions!.push({ setting: showKey(root, key.split('.')), value, rule: showKey(root, path) + detail, source });
  }
}
