/** Hooks into one tree of XState actors. Only instances are changed, never XState's classes. */
import { fault } from '../../diagnostics/faults.js';
import { observed } from '../../probe/observed.js';
import { microtask } from '../../probe/real-timers.js';
import {
  isInvoked,
  isMachine,
  isPromiseLogic,
  NOT_STARTED,
  RUNNING,
  STOPPED,
  wasRestoredEnded,
  type Ref,
} from './internals.js';
import { beginMachine, followMicrostep, startsWork } from './machines/machine-tap.js';
import { noteEnd, runPhase, tapMailbox } from './mailbox-tap.js';
import { replacePlaceholder } from './refs.js';
import { tapTimers } from './timer-tap.js';
import { ActorView, type SystemView } from './view.js';

export function viewOf(ref: Ref | undefined): ActorView | undefined {
  return (ref as { [observed]?: ActorView } | undefined)?.[observed];
}

function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function begin(ref: Ref, actor: ActorView, start: () => void): void {
  const { probe } = actor.system;
  actor.starts++;
  if (isMachine(ref)) beginMachine(ref, actor, false);
  if (probe === undefined || actor.probe === undefined) return start();
  if (actor.run !== undefined) {
    const phase = startsWork(ref) ? 'launch' : 'start';
    return runPhase(ref, actor, phase, actor.run.starting(), start);
  }
  const promise = isPromiseLogic(ref.logic);
  const invocation = promise || isInvoked(ref) ? probe.invocations?.invoked(actor) : undefined;
  actor.onInvocationEnd = invocation?.ended;
  const carried = invocation?.carried ?? probe.capture();
  // A promise is one piece of its caller's work, so it keeps the context. Anything else may run for ever.
  if (promise) probe.within(carried, start);
  else runPhase(ref, actor, 'start', carried, start);
  if (promise && ref._snapshot!.status === 'error' && !actor.stopped)
    probe.lifecycle?.failed(actor, ref._snapshot!.error);
}

/** React's StrictMode stops an actor, puts its snapshot back, and starts it again. */
function revive(ref: Ref, actor: ActorView): void {
  actor.end(ref._snapshot);
  actor.join(ref);
  tapMailbox(ref, actor);
  actor.probe = actor.system.probe?.actor(actor);
}

function tapActor(ref: Ref, system: SystemView, telemetry?: unknown): void {
  const { start, _send: send, _stop: stop, _stopProcedure: stopProcedure } = ref;
  const actor = new ActorView(ref, system, viewOf(ref._parent), telemetry);
  tapMailbox(ref, actor);
  Object.defineProperties(ref, {
    [observed]: hidden(actor),
    start: hidden(() => {
      const status = ref._processingStatus;
      const again =
        (actor.stopped || actor.starts > 0) && status !== RUNNING && /active|stopped/.test(ref._snapshot!.status);
      if (again) revive(ref, actor);
      // XState calls `start` twice on a child.
      const first = again || status === NOT_STARTED;
      if (first) begin(ref, actor, () => void start.call(ref));
      else start.call(ref);
      if (first) noteEnd(ref, actor);
      return ref;
    }),
    _send: hidden(((event) => {
      if (ref._processingStatus === STOPPED) system.probe?.deadLetter('stopped', event, actor.path, actor);
      send.call(ref, event);
    }) satisfies Ref['_send']),
    _stop: hidden(() => {
      const status = ref._processingStatus;
      if (status !== STOPPED) system.probe?.lifecycle?.systemMessage(actor, 'Stop');
      actor.beingStopped = status === RUNNING && !ref.mailbox._active;
      stop.call(ref);
      actor.beingStopped = false;
      // An actor that has started gets the stop through its mailbox, and its end is noted there.
      if (status === NOT_STARTED) noteEnd(ref, actor);
      return ref;
    }),
    _stopProcedure: hidden(() => {
      stopProcedure.call(ref);
      // The invocation ends here and not later, because the parent's reaction to the end runs on the same stack.
      actor.endInvocation(ref._snapshot);
      return ref;
    }),
  });
  replacePlaceholder(ref, actor);
  actor.probe = system.probe?.actor(actor);
  system.probe?.lifecycle?.systemMessage(actor, 'Create');
  noteEnd(ref, actor);
  if (ref._processingStatus === RUNNING && isMachine(ref)) {
    actor.starts++;
    beginMachine(ref, actor, true);
  }
  if (wasRestoredEnded(ref) || (actor.parent?.stopped === true && ref._processingStatus === NOT_STARTED)) actor.end();
  for (const child of isMachine(ref) ? Object.values(ref._snapshot?.children ?? {}) : [])
    if (child?._parent === ref && viewOf(child) === undefined) tapActor(child, system);
}

/**
 * Children with no id share one key in their parent's snapshot, so only the last is found there when the tree is first
 * observed. Each of the others is found when it starts, or is sent an event.
 */
function tapHidden(ref: Ref, system: SystemView, starting: boolean): void {
  if (ref._parent !== undefined && viewOf(ref._parent) === undefined) tapHidden(ref._parent, system, false);
  if (viewOf(ref) === undefined) tapActor(ref, system);
  if (!starting) return;
  const actor = viewOf(ref)!;
  if (isPromiseLogic(ref.logic)) actor.onInvocationEnd = system.probe?.invocations?.invoked(actor)?.ended;
  // The actor's `start` was called before it was wrapped, so its outcome can only be read afterwards.
  microtask(() => {
    if (ref._snapshot!.status === 'error' && !actor.stopped)
      system.probe?.lifecycle?.failed(actor, ref._snapshot!.error);
    noteEnd(ref, actor);
  });
}

export function tapTree(root: Ref, system: SystemView, telemetry: unknown): void {
  const { system: tree } = root;
  const { _sendInspectionEvent: announce } = tree;
  // Not `inspect`, which has XState copy an object several times for each event.
  tree._sendInspectionEvent = (news) => {
    const { type, actorRef: ref } = news;
    try {
      if (type === '@xstate.microstep') followMicrostep(viewOf(ref), news);
      else if (type === '@xstate.action') viewOf(ref)?.notes?.announced(news.action!.type);
      else if (type === '@xstate.actor') tapActor(ref, system);
      else if (type === '@xstate.event' && viewOf(ref) === undefined && ref?.system === tree)
        tapHidden(ref, system, news.event?.type === 'xstate.init');
    } catch (error) {
      fault('tracing', 'an XState actor could not be observed', error);
    }
    announce(news);
  };
  tapTimers(tree, viewOf);
  tapActor(root, system, telemetry);
}
