import { isDeepStrictEqual } from 'node:util';
import { warn } from '../../diagnostics/faults.js';
import { isClock, realClock, type Clock } from '../../probe/clock.js';
import type { ActorTelemetry, InstrumentOptions } from '../../settings/schema/schema.js';
import { instrumentSystem } from '../../telemetry/instrument/instrument.js';
import { tapTree, viewOf } from './actor-tap.js';
import { hasKnownInternals, isMachine, type Ref } from './internals.js';
import { readReference, writeReference } from './machines/run-reference.js';
import { isXStateRef, type XStateActorRef } from './refs.js';
import { SystemView } from './view.js';

/** The options of `instrumentXState()`. */
export type XStateOptions = InstrumentOptions & {
  /** The `actor_system` label, `xstate` by default. Actors with the same one share their settings. */
  system?: string | undefined;
  /** This root actor's own settings, as in a spawn option. */
  telemetry?: ActorTelemetry | undefined;
  /** For an actor that is restored from a snapshot: what `runReference()` gave when that was persisted. */
  continues?: string | null | undefined;
  /** Drives measured durations, for tests. */
  clock?: Clock | undefined;
};

const MAX_SYSTEMS = 100;

const systems = new Map<string, { view: SystemView; settings: InstrumentOptions }>();
const continued = new WeakSet<Ref>();
let warned = false;

function usableClock(option: Clock | undefined): Clock | undefined {
  if (option === undefined || isClock(option)) return option;
  warn('the clock option of instrumentXState() is ignored. A clock must have now() and setTimeout()');
  return undefined;
}

/** A server calls this for each request, so settings that are as they were are not loaded again. */
function systemFor(name: string, clock: Clock | undefined, settings: InstrumentOptions): SystemView {
  if (typeof name !== 'string' || name === '' || name.includes('/'))
    throw new TypeError('The system option is a name, with no "/".');
  const known = systems.get(name);
  if (known === undefined && systems.size === MAX_SYSTEMS) {
    throw new RangeError(
      `There are ${MAX_SYSTEMS} XState systems already. The system option names a service, not a request.`,
    );
  }
  const view =
    known !== undefined && (clock ?? known.view.clock) === known.view.clock
      ? known.view
      : new SystemView(name, clock ?? realClock);
  const unchanged = Object.keys(settings).length === 0 || isDeepStrictEqual(settings, known?.settings);
  if (view.probe === undefined || !unchanged) {
    instrumentSystem(view, settings);
    systems.set(name, { view, settings });
  }
  return view;
}

/**
 * Observes an XState 5 actor and all its descendants, as `instrument()` does a system, and returns it.
 * Settings replace those of the actor's system; a call with none leaves them as they are.
 */
export function instrumentXState<Actor extends XStateActorRef>(actor: Actor, options: XStateOptions = {}): Actor {
  if (!isXStateRef(actor)) {
    throw new TypeError('instrumentXState() takes an actor, as in instrumentXState(createActor(machine)).');
  }
  if (!hasKnownInternals(actor)) {
    if (!warned)
      warn(
        'this version of XState is not one that we know, so its actors are not observed. Use XState 5.19 or a later 5.x',
      );
    warned = true;
    return actor;
  }
  let root: Ref = actor;
  while (root._parent !== undefined) root = root._parent;
  const present = viewOf(root)?.system.name;
  const { system = present ?? 'xstate', telemetry, clock, continues, ...settings } = options;
  if (present !== undefined && system !== present)
    throw new Error(`This actor belongs to the system "${present}" already.`);
  const view = systemFor(system, usableClock(clock), settings);
  if (present === undefined) tapTree(root, view, telemetry);
  if (continues !== undefined && continues !== null) continueRun(root, continues);
  return actor;
}

function continueRun(root: Ref, reference: string): void {
  const view = viewOf(root)!;
  if (!isMachine(root)) return warn('the continues option is ignored. It is for a machine');
  // A React component passes it again each time that it renders.
  if (view.starts === 0) view.earlier = readReference(reference, view.system.clock.now());
  else if (!continued.has(root)) return warn('the continues option is ignored. Give it before the actor starts');
  continued.add(root);
}

/**
 * A text to store beside the persisted snapshot of a root machine, for the option `continues`. It is undefined unless the
 * machine is observed and running.
 */
export function runReference(actor: XStateActorRef): string | undefined {
  if (!isXStateRef(actor)) throw new TypeError('runReference() takes an actor.');
  const { run, since, states, system } = viewOf(actor as unknown as Ref)?.root ?? {};
  if (states === undefined) return undefined;
  return writeReference(
    { headers: run?.headers(), since: since!, entryTimes: new Map(states.entryTimes) },
    system!.clock.now(),
  );
}
