/** From what an application holds to what we know about it. */
import {
  observed,
  type ObservableActor,
  type ObservableSystem,
  type ObservedActor,
  type ObservedSystem,
  type XStateActorRef,
} from '../../probe/observed.js';
import { standInFor } from './placeholder.js';

/** A system, an actor's `this.context`, or an XState actor ref. */
export type Observable = ObservableSystem | ObservableActor | XStateActorRef;

function isXStateRef(source: Observable | undefined): source is XStateActorRef {
  return typeof (source as Partial<XStateActorRef> | undefined)?.getSnapshot === 'function';
}

export function systemOrActorBehind(source: Observable, caller: string): ObservedSystem | ObservedActor {
  const found =
    (source as Partial<ObservableActor> | undefined)?.[observed] ??
    (isXStateRef(source) ? standInFor(source) : undefined);
  if (found === undefined)
    throw new TypeError(`${caller}() takes an ActorSystem, an actor's this.context, or an XState actor.`);
  return found;
}

/** An XState actor stands for its system. */
export function systemBehind(source: ObservableSystem | XStateActorRef, caller: string): ObservedSystem {
  if (isXStateRef(source) && caller !== 'instrument')
    return (systemOrActorBehind(source, caller) as ObservedActor).system;
  const found = (source as Partial<ObservableSystem> | undefined)?.[observed];
  if (found?.kind === 'system') return found;
  throw new TypeError(
    `${caller}() takes an ActorSystem.${isXStateRef(source) ? ' For XState, use instrumentXState().' : ''}`,
  );
}
