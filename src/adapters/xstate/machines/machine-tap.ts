/** Follows one machine from its start: its states, and for a root its run. */
import { fault } from '../../../diagnostics/faults.js';
import { isInvoked, isMachine, isPromiseLogic, type News, type Ref } from '../internals.js';
import type { ActorView } from '../view.js';
import { PresentStates } from './present-states.js';
import { canFinish, chartOf, isState, nameOf, stateOf } from './state-nodes.js';
import { stepOf } from './step.js';

/** `late` is for a machine that was running before it was observed. */
export function beginMachine(ref: Ref, actor: ActorView, late: boolean): void {
  try {
    const now = actor.system.clock.now();
    const { earlier } = actor;
    actor.earlier = undefined;
    const { _nodes: nodes = [] } = ref._snapshot!;
    const fresh = !late && actor.starts === 1 && (ref.options?.snapshot ?? ref.options?.state) === undefined;
    const states = (actor.states = new PresentStates(actor, chartOf(ref.logic)));
    for (const state of nodes.filter(isState).map(stateOf)) {
      const since = fresh ? now : (earlier?.entryTimes.get(state.name) ?? NaN);
      states.enter(state, Number.isNaN(since) ? now : since, !Number.isNaN(since));
    }
    if (ref._parent !== undefined) return;
    actor.since = earlier?.since ?? (late ? NaN : now);
    const oneFlow = !late && (earlier !== undefined || canFinish(ref.logic.root!));
    actor.run = actor.system.probe?.runs?.began(actor, { oneFlow, earlier: earlier?.headers, since: actor.since });
  } catch (error) {
    fault('metrics', "a machine's states could not be read", error);
  }
}

/** Whether the machine's start sets off work that goes on by itself. The timer of an `after` is a `raise`. */
export function startsWork(ref: Ref): boolean {
  const { children = {}, _nodes: nodes = [] } = isMachine(ref) ? ref._snapshot! : {};
  const works = (child: Ref): boolean => isInvoked(child) || isPromiseLogic(child.logic) || startsWork(child);
  return (
    Object.values(children).some((child) => child?._parent === ref && works(child)) ||
    nodes.some(({ entry }) => entry.some((action) => /^xstate\.(raise|sendTo|enqueueActions)$/.test(nameOf(action))))
  );
}

/** Hot path. The steps before the start, which lead to the initial state, are not followed. */
export function followMicrostep(
  actor: ActorView | undefined,
  { event, snapshot, _transitions: enabled = [] }: News,
): void {
  if (actor?.states === undefined || actor.nodes === undefined) return;
  const { states, nodes: before, notes } = actor;
  if (enabled.length === 0) return notes?.stoodStill(before, event!.type);
  const step = stepOf(before, (actor.nodes = snapshot!._nodes!), enabled);
  states.take(step);
  notes?.stepped(step);
}
