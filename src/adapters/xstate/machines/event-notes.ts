/** Hot path. What a machine has done with one event, for the event's span. No guard is run for it. */
import type { StateNode } from '../internals.js';
import { nameOf } from './state-nodes.js';
import type { Step } from './step.js';

/** A list in a span has at most this many names. */
const MOST_NAMES = 50;

function matches(descriptor: string, type: string): boolean {
  return (
    descriptor === type ||
    descriptor === '*' ||
    (descriptor.endsWith('.*') && `${type}.`.startsWith(descriptor.slice(0, -1)))
  );
}

/** No transition was enabled, so each that the states have for this event has a guard, which has refused. */
function refusingGuards(nodes: readonly StateNode[], type: string): string[] {
  return nodes
    .toSorted((a, b) => b.order - a.order)
    .flatMap(({ transitions }) =>
      [...transitions].flatMap(([descriptor, all]) => (matches(descriptor, type) ? all : [])),
    )
    .flatMap(({ guard }) => (guard === undefined ? [] : nameOf(guard)));
}

function joined(names: readonly string[]): string {
  if (names.length === 1) return names[0]!;
  return names.slice(0, MOST_NAMES).join(', ') + (names.length > MOST_NAMES ? ', …' : '');
}

export class EventNotes {
  #outcome: 'taken' | 'refused' | 'unhandled' | undefined;
  #guards: string[] | undefined;
  readonly #actions: string[] = [];
  /** The actions that XState has announced in the present step. It leaves out `assign`, but has those of `enqueueActions`. */
  readonly #announced: string[] = [];
  /** The atomic states that this event has entered, and those of them that it has left again. */
  readonly #entered: string[] = [];
  readonly #passed: string[] = [];

  announced(action: string): void {
    if (this.#announced.length <= MOST_NAMES) this.#announced.push(action);
  }

  /** For a step in which no transition was enabled. Only the first step is about the event itself. */
  stoodStill(nodes: readonly StateNode[], type: string): void {
    if (this.#outcome !== undefined) return;
    this.#guards = refusingGuards(nodes, type);
    this.#outcome = this.#guards.length > 0 ? 'refused' : 'unhandled';
  }

  stepped({ left, entered, actions }: Step): void {
    this.#outcome ??= 'taken';
    if (this.#passed.length <= MOST_NAMES) {
      for (const { name } of left) if (this.#entered.includes(name)) this.#passed.push(name);
      for (const { name, atomic } of entered) if (atomic) this.#entered.push(name);
    }
    let next = 0;
    for (const action of actions) {
      const index = this.#announced.indexOf(action, next);
      if (index !== -1) {
        this.#addAnnounced(next, index);
        next = index + 1;
      }
      if (this.#actions.length <= MOST_NAMES) this.#actions.push(action);
    }
    this.#addAnnounced(next, this.#announced.length);
    this.#announced.length = 0;
  }

  addTo(attributes: Record<string, string>): void {
    // A step in which an action has thrown is never announced, but its actions so far have been.
    this.#addAnnounced(0, this.#announced.length);
    if (this.#outcome !== undefined) attributes['xstate.outcome'] = this.#outcome;
    if (this.#outcome === 'refused') attributes['xstate.guards'] = joined(this.#guards!);
    if (this.#actions.length > 0) attributes['xstate.actions'] = joined(this.#actions);
    if (this.#passed.length > 0) attributes['xstate.state.passed'] = joined(this.#passed);
  }

  /** XState's own actions are left out: each is in the definition under its written name, or is a part of `invoke` or `after`. */
  #addAnnounced(from: number, to: number): void {
    for (let index = from; index < to && this.#actions.length <= MOST_NAMES; index++)
      if (!this.#announced[index]!.startsWith('xstate.')) this.#actions.push(this.#announced[index]!);
  }
}
