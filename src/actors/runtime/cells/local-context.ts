import type { Cancellable } from '../../../probe/clock.js';
import { observed, type ObservedActor } from '../../../probe/observed.js';
import type { ActorContext } from '../actor-context.js';
import type { ActorRef } from '../actor-ref.js';
import type { ActorSystem } from '../actor-system.js';
import type { Actor } from '../actor.js';
import type { RouterOptions, SpawnOptions } from '../spawn-options.js';
import type { ActorCell } from './actor-cell.js';
import { ForeignRef, unwatch, watch } from './death-watch.js';
import { cellOf } from './local-ref.js';
import { pipeToSelf } from './pipe.js';
import { Timers } from './timers.js';

/** An actor's `this.context`. It wraps the cell, so that user code cannot reach the cell's other members. */
export class LocalContext implements ActorContext {
  readonly #cell: ActorCell;

  constructor(cell: ActorCell) {
    this.#cell = cell;
  }

  get [observed](): ObservedActor {
    return this.#cell;
  }

  get self(): ActorRef {
    return this.#cell.ref;
  }

  get parent(): ActorRef {
    return this.#cell.owner.ref;
  }

  get system(): ActorSystem {
    return this.#cell.system.actorSystem;
  }

  get children(): readonly ActorRef[] {
    return this.#cell.children?.running().map((child) => child.ref) ?? [];
  }

  child<Message>(name: string): ActorRef<Message> | undefined {
    return this.#cell.children?.get(name)?.ref;
  }

  spawn<Message>(factory: () => Actor<Message>, options?: SpawnOptions): ActorRef<Message> {
    return this.#cell.system.spawn(this.#cell, factory, options);
  }

  spawnRouter<Message>(factory: () => Actor<Message>, options: RouterOptions<Message>): ActorRef<Message> {
    return this.#cell.system.spawnRouter(this.#cell, factory, options);
  }

  stop(ref?: ActorRef<never>): void {
    if (ref instanceof ForeignRef && ref.stop !== undefined) void ref.stop(undefined);
    else (ref === undefined ? this.#cell : cellOf(ref, 'stop')).stop();
  }

  watch(ref: ActorRef<never>): void {
    watch(this.#cell, ref instanceof ForeignRef ? ref.watchable('watch') : cellOf(ref, 'watch'));
  }

  unwatch(ref: ActorRef<never>): void {
    unwatch(this.#cell, ref instanceof ForeignRef ? ref.watchable('unwatch') : cellOf(ref, 'unwatch'));
  }

  stash(): void {
    this.#cell.stashMessage();
  }

  unstashAll(): void {
    this.#cell.unstashAll();
  }

  unhandled(): void {
    this.#cell.unhandled();
  }

  scheduleOnce(ms: number, message: unknown, target?: ActorRef): Cancellable {
    return this.#timers().once(ms, message, target);
  }

  scheduleRepeatedly(ms: number, message: unknown, target?: ActorRef): Cancellable {
    return this.#timers().repeatedly(ms, message, target);
  }

  setReceiveTimeout(ms: number, message?: unknown): void {
    this.#timers().setReceiveTimeout(ms, message);
  }

  pipeToSelf<Value>(
    promise: PromiseLike<Value>,
    toMessage: (value: Value | undefined, error: unknown) => unknown,
  ): void {
    pipeToSelf(this.#cell, promise, toMessage);
  }

  #timers(): Timers {
    return (this.#cell.timers ??= new Timers(this.#cell));
  }
}
