/**
 * The public functions that take a system or an actor. They find what is behind the object that an application holds, and
 * pass that on to telemetry, which so needs to know no runtime.
 */
import type { Logger } from 'pino';
import { isXStateRef, placeholderFor, type XStateActorRef } from './adapters/xstate/refs.js';
import { warnOfOtherBuild } from './diagnostics/builds.js';
import {
  observed,
  type ObservableActor,
  type ObservableSystem,
  type ObservedActor,
  type ObservedSystem,
} from './probe/observed.js';
import type { InstrumentOptions } from './settings/schema/schema.js';
import type { Explanation } from './settings/selection/explanation.js';
import { explainPath } from './telemetry/instrument/explain.js';
import { instrumentSystem, uninstrumentSystem } from './telemetry/instrument/instrument.js';
import { loggerOf } from './telemetry/instrument/logger-for.js';
import { metricsOf } from './telemetry/instrument/metrics-for.js';
import { unobservedSystem } from './telemetry/instrument/placeholder.js';
import type { Metrics } from './telemetry/metrics/custom/custom.js';

/** A system, an actor's `this.context`, an actor from `actorscope/adapter`, or an XState actor ref. */
export type Observable = ObservableSystem | ObservableActor | XStateActorRef;

/** Each build of the package has its own key, because its probe fits no other build's runtime. */
function isOfOtherBuild(source: unknown): boolean {
  for (let holder = Object(source) as object | null; holder !== null; holder = Reflect.getPrototypeOf(holder)) {
    const key = Object.getOwnPropertySymbols(holder).find(({ description }) => description === observed.description);
    if (key !== undefined) return key !== observed;
  }
  return false;
}

/** What is given in place of another build's system or actor. Its logger writes, and its metrics do nothing. */
function standInFor(source: unknown): ObservedSystem | undefined {
  if (!isOfOtherBuild(source)) return undefined;
  warnOfOtherBuild();
  return unobservedSystem('other');
}

function systemOrActorBehind(source: Observable, caller: string): ObservedSystem | ObservedActor {
  const found =
    (source as Partial<ObservableActor> | undefined)?.[observed] ??
    (isXStateRef(source) ? placeholderFor(source) : standInFor(source));
  if (found === undefined)
    throw new TypeError(`${caller}() takes an ActorSystem, an actor's this.context, or an XState actor.`);
  return found;
}

/** An XState actor stands for its system. */
function systemBehind(source: ObservableSystem | XStateActorRef, caller: string): ObservedSystem {
  if (isXStateRef(source) && caller !== 'instrument')
    return (systemOrActorBehind(source, caller) as ObservedActor).system;
  const found = (source as Partial<ObservableSystem> | undefined)?.[observed] ?? standInFor(source);
  if (found?.kind === 'system') return found;
  throw new TypeError(
    `${caller}() takes an ActorSystem.${isXStateRef(source) ? ' For XState, use instrumentXState().' : ''}`,
  );
}

/**
 * Turns on metrics, spans and log context for every actor of `system`, present and future, and returns it.
 * A second call replaces the first one's options. Throws a `SettingsError`, and changes nothing, on a bad setting.
 */
export function instrument<System extends ObservableSystem>(system: System, options?: InstrumentOptions): System {
  const behind = systemBehind(system, 'instrument');
  if (observed in system) instrumentSystem(behind, options);
  return system;
}

/** Undoes `instrument()`, and removes the system's series. Its loggers go on writing where they did. */
export function uninstrument<System extends ObservableSystem | XStateActorRef>(system: System): System {
  uninstrumentSystem(systemBehind(system, 'uninstrument'));
  return system;
}

/** What applies to the actor with this path or alias, and which rule decided each part. It need not be running. */
export function explain(system: ObservableSystem | XStateActorRef, path: string): Explanation;
/** What applies to this actor, or to the one at `path` in its system, and which rule decided each part. */
export function explain(actor: ObservableActor, path?: string): Explanation;
export function explain(source: Observable, path?: string): Explanation {
  const actor = (source as Partial<ObservableActor> | undefined)?.[observed];
  if (actor !== undefined && 'path' in actor) return explainPath(actor.system, path ?? actor.path);
  const system = systemBehind(source as ObservableSystem, 'explain');
  if (typeof path !== 'string') throw new TypeError("With a system, explain() needs a path, such as '/user/basket'.");
  return explainPath(system, path);
}

/**
 * A pino logger whose lines have the flow's token, trace ids and MDC fields, and for an actor its `actor_path`.
 * It writes through the `logger` given to `instrument()`, also if that call comes later; else to standard output.
 */
export function loggerFor(source: Observable): Logger {
  return loggerOf(systemOrActorBehind(source, 'loggerFor'));
}

/**
 * Creates the application's own metrics. An actor's carry its labels, and add up across its group.
 * They do nothing while the system is not instrumented.
 */
export function metricsFor(source: Observable): Metrics {
  return metricsOf(systemOrActorBehind(source, 'metricsFor'));
}
