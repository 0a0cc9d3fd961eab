/**
 * For an XState actor that is not observed, or not yet: its context is built before `instrumentXState()` can be called.
 * Its metrics and logger work as those of a system that is not instrumented, and follow when it is.
 */
import { realClock } from '../../probe/clock.js';
import type { ObservedActor, ObservedSystem, XStateActorRef } from '../../probe/observed.js';

const NO_SYSTEM: ObservedSystem = {
  kind: 'system',
  name: 'xstate',
  clock: realClock,
  terminated: false,
  phase: 'running',
  attach() {},
  actors: () => [],
  actorAt: () => undefined,
};

export interface StandIn extends ObservedActor {
  /** Each moves something that was made for the stand-in to the actor itself. */
  readonly moves: Map<'logger' | 'metrics', (actor: ObservedActor) => void>;
}

const standIns = new WeakMap<object, StandIn>();

export function standInFor(ref: XStateActorRef): StandIn {
  const standIn = standIns.get(ref) ?? {
    kind: 'actor',
    system: NO_SYSTEM,
    parent: undefined,
    path: `/user/${ref.id}`,
    className: 'Actor',
    dispatcherName: 'default',
    telemetry: undefined,
    asynchronous: false,
    mailboxSize: 0,
    stashSize: 0,
    incarnation: 0,
    stopped: false,
    probe: undefined,
    moves: new Map(),
  };
  standIns.set(ref, standIn);
  return standIn;
}

export function isStandIn(holder: ObservedActor | ObservedSystem): holder is StandIn {
  return 'moves' in holder;
}

export function takeOver(ref: object, actor: ObservedActor): void {
  for (const move of standIns.get(ref)?.moves.values() ?? []) move(actor);
  standIns.delete(ref);
}
