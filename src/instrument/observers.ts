/** From what an application holds to what we know about it. */
import {
  observed,
  type ObservableActor,
  type ObservableSystem,
  type ObservedActor,
  type ObservedSystem,
} from '../probe/observed.js';
import type { SystemObserver } from './observer.js';

export const observers = new WeakMap<ObservedSystem, SystemObserver>();

function behind(source: ObservableSystem | ObservableActor | undefined): ObservedSystem | ObservedActor | undefined {
  return source?.[observed];
}

export function systemBehind(system: ObservableSystem, caller: string): ObservedSystem {
  const found = behind(system);
  if (found?.kind !== 'system') throw new TypeError(`${caller}() takes an ActorSystem.`);
  return found;
}

export function systemOrActorBehind(
  source: ObservableSystem | ObservableActor,
  caller: string,
): ObservedSystem | ObservedActor {
  const found = behind(source);
  if (found === undefined) throw new TypeError(`${caller}() takes an ActorSystem, or an actor's this.context.`);
  return found;
}
