/** Hot path. The series of the states of one series set's machines. */
import type { ObservedState, StateChart, Stay } from '../../../probe/capabilities/states.js';
import { LinkedList } from '../../../probe/linked-list.js';
import { wallTime } from '../../../probe/real-time.js';
import { OTHER } from '../../../settings/selection/actor-plan.js';
import { BUILT_IN } from '../built-in.js';
import type { Collection, Labels } from '../family.js';
import { labelValue } from '../label.js';
import { Histogram, Total, type MirrorHolder } from './series.js';

const TRANSITIONS_PER_STATE = 5;

export interface StateCap {
  readonly maxStates: number;
  refuse(limit: 'max-states', consequence: string): void;
}

class ListedStay implements Stay {
  older: ListedStay | undefined;
  newer: ListedStay | undefined;

  constructor(
    private readonly series: StateSeries,
    readonly since: number,
  ) {}

  ended(duration: number): void {
    this.series.leave(this, duration);
  }
}

/** The stays in one state, in the order in which they began. */
export class StateSeries extends LinkedList<ListedStay> {
  running = 0;
  /** The stays that have been timed, and their milliseconds. */
  timed = 0;
  milliseconds = 0;
  /** Whether a stay has joined late, after a restore or a change of the settings, and is out of order. */
  #unordered = false;
  #durations: Histogram | undefined;
  readonly #since = wallTime();

  constructor(
    private readonly labels: Labels,
    private readonly atomic: boolean,
    private readonly store: MirrorHolder,
  ) {
    super();
  }

  enter(since: number): Stay {
    this.running++;
    if (this.newest !== undefined && since < this.newest.since) this.#unordered = true;
    return this.append(new ListedStay(this, since));
  }

  leave(stay: ListedStay, duration: number): void {
    this.running--;
    this.remove(stay);
    if (!(duration >= 0)) return;
    this.timed++;
    this.milliseconds += duration;
    (this.#durations ??= new Histogram(BUILT_IN.stateDuration, this.labels, this.store)).record(duration);
  }

  longestStay(now: number): number {
    let earliest = this.oldest?.since ?? now;
    const searching = this.#unordered;
    this.#unordered = false;
    for (let stay = searching ? this.oldest?.newer : undefined; stay !== undefined; stay = stay.newer) {
      earliest = Math.min(earliest, stay.since);
      this.#unordered ||= stay.since < stay.older!.since;
    }
    return Math.max(0, now - earliest);
  }

  collect(into: Collection, now: number): void {
    // An actor in a compound state is also in an atomic one, and must not count twice in a sum.
    if (this.atomic) into.add(BUILT_IN.stateRunning, this.labels, this.#since, this.running);
    into.add(BUILT_IN.stateOldest, this.labels, this.#since, this.longestStay(now) / 1000);
    this.#durations?.collect(into);
  }
}

export class MachineSeries {
  /** That of the machine which started last. */
  chart: StateChart | undefined;
  readonly states = new Map<string, StateSeries>();
  /** By the state that is left, and then by the next one. */
  readonly transitions = new Map<string, Map<string, Total>>();
  #transitionCount = 0;

  constructor(
    private readonly labels: Labels,
    private readonly store: MirrorHolder & StateCap,
  ) {}

  /** Undefined for a compound state past the cap. */
  of({ name, atomic }: ObservedState): StateSeries | undefined {
    const known = this.states.get(name) ?? this.states.get(labelValue(name));
    if (known !== undefined) return known;
    if (name !== OTHER && this.states.size >= this.store.maxStates) {
      this.store.refuse('max-states', `further states count as ${OTHER}`);
      return atomic ? this.of({ name: OTHER, atomic }) : undefined;
    }
    const label = labelValue(name);
    const series = new StateSeries({ ...this.labels, actor_state: label }, atomic, this.store);
    this.states.set(label, series);
    return series;
  }

  countTransition(from: string, to: string): void {
    (this.transitions.get(from)?.get(to) ?? this.#admit(this.#labelOf(from), this.#labelOf(to))).value++;
  }

  collect(into: Collection, now: number): void {
    for (const series of this.states.values()) series.collect(into, now);
    for (const totals of this.transitions.values()) for (const total of totals.values()) total.collect(into);
  }

  #labelOf(state: string): string {
    return this.states.has(labelValue(state)) ? labelValue(state) : OTHER;
  }

  #admit(from: string, to: string): Total {
    const known = this.transitions.get(from)?.get(to);
    if (known !== undefined) return known;
    if ((from !== OTHER || to !== OTHER) && this.#transitionCount >= this.store.maxStates * TRANSITIONS_PER_STATE) {
      this.store.refuse('max-states', `further transitions count as ${OTHER}`);
      return this.#admit(OTHER, OTHER);
    }
    const total = new Total(BUILT_IN.stateTransitions, { ...this.labels, actor_state: from, actor_next_state: to });
    this.transitions.set(from, (this.transitions.get(from) ?? new Map<string, Total>()).set(to, total));
    this.#transitionCount++;
    return total;
  }
}
