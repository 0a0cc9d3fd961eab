/** Hot path. The states that one running machine is in, and since when. It holds nothing of XState's. */
import type { ObservedState, StateChart, Stay } from '../../../probe/capabilities/states.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { SystemProbe } from '../../../probe/probe.js';
import type { Step } from './step.js';

interface Present {
  readonly state: ObservedState;
  readonly since: number;
  /** False if the state was entered at some time before `since`. */
  readonly exact: boolean;
  stay: Stay | undefined;
}

export class PresentStates {
  readonly #present: Present[] = [];

  constructor(
    private readonly actor: ObservedActor & { readonly system: { readonly probe: SystemProbe | undefined } },
    private readonly chart: StateChart,
  ) {
    actor.system.probe?.states?.charted(actor, chart);
  }

  /** The states whose beginning is known, each with that time. */
  get entryTimes(): [state: string, since: number][] {
    return this.#present.filter(({ exact }) => exact).map(({ state, since }) => [state.name, since]);
  }

  enter(state: ObservedState, since: number, exact: boolean): void {
    const { actor } = this;
    this.#present.push({ state, since, exact, stay: actor.system.probe?.states?.entered(actor, state, since) });
  }

  take({ left, entered, moves }: Step): void {
    if (left.length + entered.length + moves.length === 0) return;
    const { actor } = this;
    const now = actor.system.clock.now();
    const present = this.#present;
    for (const { name } of left) {
      let index = present.length - 1;
      while (index >= 0 && present[index]!.state.name !== name) index--;
      if (index < 0) continue;
      const { stay, since, exact } = present[index]!;
      stay?.ended(exact ? now - since : NaN);
      present[index] = present.at(-1)!;
      present.pop();
    }
    for (const state of entered) this.enter(state, now, true);
    for (const move of moves) actor.system.probe?.states?.moved(actor, move[0], move[1]);
  }

  /** The actor has got another probe or other series, or has lost them. */
  rejoin(): void {
    const { actor } = this;
    const states = actor.system.probe?.states;
    states?.charted(actor, this.chart);
    for (const present of this.#present) {
      present.stay?.ended(NaN);
      present.stay = states?.entered(actor, present.state, present.since);
    }
  }

  end(): void {
    for (const { stay } of this.#present.splice(0)) stay?.ended(NaN);
  }
}
