/** Hooks into one tree of XState actors. Only instances are changed, never XState's classes. */
import { fault } from '../diagnostics/faults.js';
import { takeOver } from '../instrument/stand-ins.js';
import { observed } from '../probe/observed.js';
import { isInvoked, isPromiseLogic, NOT_STARTED, STOPPED, type Ref } from './internals.js';
import { noteEnd, runPhase, tapMailbox } from './mailbox-tap.js';
import { tapTimers } from './timer-tap.js';
import { ActorView, type SystemView } from './view.js';

export function viewOf(ref: Ref | undefined): ActorView | undefined {
  return (ref as { [observed]?: ActorView } | undefined)?.[observed];
}

function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function begin(ref: Ref, actor: ActorView, start: () => void): void {
  const { probe, system } = actor;
  if (probe === undefined) return start();
  const promise = isPromiseLogic(ref.logic);
  actor.invocation = promise || isInvoked(ref) ? probe.invoked() : undefined;
  const carried = actor.invocation?.carried ?? system.probe?.capture();
  // A promise is one piece of its caller's work, so it keeps the context. Anything else may run for ever.
  if (promise) system.probe!.within(carried, start);
  else runPhase(ref, probe, 'start', carried, start);
  if (promise && ref._snapshot!.status === 'error' && !actor.stopped) probe.hookFailed(ref._snapshot!.error);
}

function tapActor(ref: Ref, system: SystemView, telemetry?: unknown): void {
  const { start, _send: send, _stop: stop } = ref;
  const actor = new ActorView(ref, system, viewOf(ref._parent), telemetry);
  tapMailbox(ref, actor);
  Object.defineProperties(ref, {
    [observed]: hidden(actor),
    start: hidden(() => {
      const first = ref._processingStatus === NOT_STARTED;
      // XState calls it twice on a child.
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
      if (status !== STOPPED) actor.probe?.systemMessage('Stop');
      stop.call(ref);
      // One that has started hears of it through its mailbox.
      if (status === NOT_STARTED) noteEnd(ref, actor);
      return ref;
    }),
  });
  takeOver(ref, actor);
  actor.probe = system.probe?.actor(actor);
  actor.probe?.systemMessage('Create');
  noteEnd(ref, actor);
  for (const child of Object.values(ref._snapshot?.children ?? {}))
    if (child !== undefined && viewOf(child) === undefined) tapActor(child, system);
}

export function tapTree(root: Ref, system: SystemView, telemetry: unknown): void {
  const { _sendInspectionEvent: announce } = root.system;
  // Not `inspect`, which has XState copy an object several times for each event.
  root.system._sendInspectionEvent = (event) => {
    if (event.type === '@xstate.actor') {
      try {
        tapActor(event.actorRef, system);
      } catch (error) {
        fault('tracing', 'an XState actor could not be observed', error);
      }
    }
    announce(event);
  };
  tapTimers(root.system, viewOf);
  tapActor(root, system, telemetry);
}
