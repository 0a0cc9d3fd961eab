/**
 * Hot path. Works out what one microstep has done. XState tells only the states afterwards, and the transitions that were
 * enabled. That hides the states which were left and entered again, and the transitions which lost against another.
 */
import type { ObservedState } from '../../../probe/capabilities/states.js';
import type { Action, StateNode, Transition } from '../internals.js';
import { isAtomic, isState, isWithin, nameOf, stateOf } from './state-nodes.js';

export interface Step {
  readonly left: readonly ObservedState[];
  readonly entered: readonly ObservedState[];
  /** Pairs of atomic states. */
  readonly moves: readonly (readonly [from: string, to: string])[];
  /** The names of the actions that the definition lists for this step, in their order. */
  readonly actions: readonly string[];
}

type Nodes = readonly StateNode[];

/** A transition mostly has the same effect as the last time. */
const lastSteps = new WeakMap<Transition, { before: Nodes; after: Nodes; step: Step }>();

function same(one: Nodes, other: Nodes): boolean {
  if (one.length !== other.length) return false;
  for (let index = 0; index < one.length; index++) if (one[index] !== other[index]) return false;
  return true;
}

export function stepOf(before: Nodes, after: Nodes, enabled: readonly Transition[]): Step {
  const last = enabled.length === 1 ? lastSteps.get(enabled[0]!) : undefined;
  if (last !== undefined && same(last.before, before) && same(last.after, after)) return last.step;
  const step = workOut(before, after, withoutConflicts(enabled));
  if (enabled.length === 1) lastSteps.set(enabled[0]!, { before, after, step });
  return step;
}

/** The state inside which a transition leaves and enters everything. Undefined for one without a target. */
function domainOf({ source, target = [], reenter }: Transition): StateNode | undefined {
  if (target.length === 0) return undefined;
  if (reenter !== true && target.every((node) => isWithin(node, source))) return source;
  let domain = source.parent ?? source;
  while (domain.parent !== undefined && !target.every((node) => isWithin(node.parent, domain))) domain = domain.parent;
  return domain;
}

/** Of two transitions that would leave the same state, the one from the deeper state is taken, or else the first. */
function withoutConflicts(enabled: readonly Transition[]): Transition[] {
  let taken: Transition[] = [];
  for (const transition of new Set(enabled)) {
    const domain = domainOf(transition);
    const rivals = taken.filter((other) => {
      const theirs = domainOf(other);
      if (domain === undefined || theirs === undefined || isAtomic(domain) || isAtomic(theirs)) return false;
      return isWithin(domain, theirs) || isWithin(theirs, domain);
    });
    if (rivals.every((rival) => isWithin(transition.source.parent, rival.source)))
      taken = [...taken.filter((other) => !rivals.includes(other)), transition];
  }
  return taken;
}

function sharedDepth(one: StateNode, other: StateNode): number {
  const index = one.path.findIndex((key, depth) => key !== other.path[depth]);
  return index === -1 ? one.path.length : index;
}

/** Each atomic state that the transition leads to, with the nearest that it comes from. */
function movesOf({ source, target = [] }: Transition, before: Nodes, after: Nodes): [string, string][] {
  const sources = before.filter((node) => isAtomic(node) && isWithin(node, source));
  const goals = target.map((node) => (node.type === 'history' ? node.parent! : node));
  return after
    .filter((node) => isAtomic(node) && goals.some((goal) => isWithin(node, goal)))
    .flatMap((to) => {
      const nearest = Math.max(...sources.map((from) => sharedDepth(from, to)));
      return sources
        .filter((from) => sharedDepth(from, to) === nearest)
        .map((from): [string, string] => [stateOf(from).name, stateOf(to).name]);
    });
}

/** XState sets and cancels the timer of an `after` with actions of its own. */
function isWritten(action: Action): boolean {
  const id = typeof action === 'string' ? undefined : (action.sendId ?? action.id);
  return !(typeof id === 'string' && id.startsWith('xstate.after.'));
}

function workOut(before: Nodes, after: Nodes, taken: Transition[]): Step {
  const isRenewed = (node: StateNode): boolean =>
    taken.some((transition) => {
      const domain = domainOf(transition);
      if (domain === undefined) return false;
      return isWithin(node.parent, domain) || (transition.reenter === true && node === transition.source);
    });
  const left = before.filter((node) => !after.includes(node) || isRenewed(node)).sort((a, b) => b.order - a.order);
  const entered = after.filter((node) => !before.includes(node) || isRenewed(node)).sort((a, b) => a.order - b.order);
  const actions = [
    ...left.flatMap(({ exit }) => exit),
    ...taken.flatMap((transition) => transition.actions),
    ...entered.flatMap(({ entry }) => entry),
  ];
  return {
    left: left.filter(isState).map(stateOf),
    entered: entered.filter(isState).map(stateOf),
    moves: taken.flatMap((transition) => movesOf(transition, before, after)),
    actions: actions.filter(isWritten).map(nameOf),
  };
}
