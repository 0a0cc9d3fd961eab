import type { Carried } from '../envelope.js';
import type { ObservedActor } from '../observed.js';

/** A `start` only joins a trace. A `launch` is a start that sets off work of its own, and so may begin one. */
export type LifecyclePhase = 'start' | 'launch' | 'restart' | 'stop';
export type SystemMessage = 'Create' | 'Stop' | 'Watch' | 'Unwatch' | 'Supervise' | 'Escalate';

/** Returns a promise if it goes on after it has returned. */
export type Hook = () => Promise<void> | undefined;

/** For a runtime whose actors run code outside their handlers: constructors and hooks. */
export interface Lifecycle {
  /** Runs an actor's constructor, so that the timers and loops which it starts do not keep the spawner's context. */
  constructing<Result>(path: string, work: () => Result): Result;
  /** Runs `work` as a phase of the actor's life, and counts its failure. */
  hook(actor: ObservedActor, phase: LifecyclePhase, carried: Carried, work: Hook): Promise<void> | undefined;
  /** The actor has failed outside any handler, and outside `hook`. */
  failed(actor: ObservedActor, error: unknown): void;
  /** The caller asks something of the actor that its handler does not see. */
  systemMessage(actor: ObservedActor, name: SystemMessage): void;
}
