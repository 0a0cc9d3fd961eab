/** What we read from a machine's definition. Nothing that is made here points back to the machine. */
import type { ObservedState, StateChart } from '../../../probe/capabilities/states.js';
import type { Action, Logic, StateNode, Transition } from '../internals.js';

/** The name of the one state of a machine that has none inside. */
const ROOT_NAME = '(machine)';

const states = new WeakMap<StateNode, ObservedState>();
/** By `config`, which the copies that `provide()` makes have in common. */
const charts = new WeakMap<object, StateChart>();

export function isAtomic({ type }: StateNode): boolean {
  return type === 'atomic' || type === 'final';
}

export function stateOf(node: StateNode): ObservedState {
  let state = states.get(node);
  if (state === undefined)
    states.set(node, (state = { name: node.path.join('.') || ROOT_NAME, atomic: isAtomic(node) }));
  return state;
}

/** The machine itself counts as a state only if it has none inside. */
export function isState(node: StateNode): boolean {
  return node.parent !== undefined || isAtomic(node);
}

export function isWithin(node: StateNode | undefined, ancestor: StateNode): boolean {
  return node !== undefined && (node === ancestor || isWithin(node.parent, ancestor));
}

/** The name of an action or a guard, as XState's own inspector has it. */
export function nameOf(action: Action | undefined): string {
  if (typeof action === 'string') return action;
  return String(action?.type ?? action?.name ?? '') || '(anonymous)';
}

/** Whether the machine has a final state that ends it. */
export function canFinish(node: StateNode): boolean {
  const children = Object.values(node.states).filter(({ type }) => type !== 'history');
  if (node.type === 'parallel') return children.length > 0 && children.every(canFinish);
  return node.type === 'final' || children.some(({ type }) => type === 'final');
}

function labelOf({ eventType, guard }: Transition): string {
  const event = eventType
    .replace(/^xstate\.after\.([^.]*)\..*/, 'after $1')
    .replace(/^xstate\.(done|error)\.(actor|state)\..*/, '$1');
  return `${event || 'always'}${guard === undefined ? '' : ` [${nameOf(guard)}]`}`;
}

export function chartOf({ config, idMap }: Logic): StateChart {
  let chart = charts.get(config!);
  if (chart !== undefined) return chart;
  const nodes = [...idMap!.values()];
  const name = (node: StateNode): string => (isState(node) ? stateOf(node).name : '');
  chart = {
    states: nodes.map((node) => ({
      name: name(node),
      parent: node.parent === undefined ? null : name(node.parent),
      type: node.type,
      initial: node.parent?.type === 'compound' && initialKeyOf(node.parent) === node.key,
    })),
    transitions: nodes.flatMap((node) =>
      [...[...node.transitions.values()].flat(), ...(node.always ?? [])].flatMap((transition) =>
        (transition.target ?? []).map((target) => ({ from: name(node), to: name(target), label: labelOf(transition) })),
      ),
    ),
  };
  charts.set(config!, chart);
  return chart;
}

/** The node's own `initial` is a getter, which throws for a state that is missing. */
function initialKeyOf({ config: { initial } }: StateNode): unknown {
  return typeof initial === 'object' ? initial.target : initial;
}
