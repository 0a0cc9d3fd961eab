import type { ObservedActor } from '../observed.js';

/** For a runtime whose actors are state machines. A state's name is its path, such as `paying.card`. */
export interface States {
  /** The actor is in a state, and has been since `since`. Undefined if the actor is not measured. */
  entered(actor: ObservedActor, state: ObservedState, since: number): Stay | undefined;
  /** Both are atomic states. */
  moved(actor: ObservedActor, from: string, to: string): void;
  charted(actor: ObservedActor, chart: StateChart): void;
}

export interface ObservedState {
  readonly name: string;
  /** Whether it has no states inside. */
  readonly atomic: boolean;
}

export interface Stay {
  /** `duration` is `NaN` if its beginning is not known, or if no transition has ended it. */
  ended(duration: number): void;
}

/** A machine's definition, for drawing it. The machine itself is the state with the empty name. */
export interface StateChart {
  readonly states: readonly {
    readonly name: string;
    readonly parent: string | null;
    readonly type: 'atomic' | 'compound' | 'parallel' | 'final' | 'history';
    readonly initial: boolean;
  }[];
  readonly transitions: readonly { readonly from: string; readonly to: string; readonly label: string }[];
}
