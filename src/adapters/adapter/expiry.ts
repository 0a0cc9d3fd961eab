/**
 * Ends the actors that nobody stops.
 *
 * An actor lives as long as the application can reach it: through its handle, which is the object that `system.actor()`
 * returns, through a child's handle, or through an envelope. It is stopped when its handle is collected. An application
 * may also keep no handle, and call `system.actor()` for each message. So that such an actor does not come and go with
 * each garbage collection, the handles that were used lately are kept here, in two generations.
 */
import type { Clock } from '../../probe/clock.js';
import { Chore } from './chore.js';

/** A generation ends after this many milliseconds, or when it has this many actors. */
const GENERATION = { delay: 300_000, actors: 5000 };
/** A system keeps no more handles than this for good. */
const MAX_PINNED = 1000;

export interface Expiring {
  /** The actor's handle has been collected. */
  stopAtOnce(): void;
}

const collectedHandles = new FinalizationRegistry<Expiring>((actor) => actor.stopAtOnce());

/** What each handle keeps alive, by the reference that `attach` has returned for it. */
const keptByHandle = new WeakMap<object, WeakMap<object, object>>();

/** An actor's reference to its handle. It is strong while the actor is used, and weak otherwise. */
export class HandleRef<Handle extends object = object> {
  /** The generation in which the actor was last used. */
  generation = -1;
  #strong: Handle | undefined;
  #weak: WeakRef<Handle> | undefined;

  constructor(private readonly actor: Expiring) {}

  get handle(): Handle | undefined {
    return this.#strong ?? this.#weak?.deref();
  }

  hold(handle: Handle): void {
    this.#strong = handle;
  }

  /** A reference to `value` that lasts as long as the handle does. */
  attach<Value extends object>(value: Value): { deref(): Value | undefined } {
    const reference = { deref: (): Value | undefined => this.#kept()?.get(reference) as Value | undefined };
    this.#kept()?.set(reference, value);
    return reference;
  }

  weaken(): void {
    if (this.#strong !== undefined && this.#weak === undefined) {
      this.#weak = new WeakRef(this.#strong);
      collectedHandles.register(this.#strong, this.actor);
    }
    this.#strong = undefined;
  }

  clear(): void {
    this.#strong = undefined;
  }

  #kept(): WeakMap<object, object> | undefined {
    const { handle } = this;
    if (handle !== undefined && !keptByHandle.has(handle)) keptByHandle.set(handle, new WeakMap());
    return handle && keptByHandle.get(handle);
  }
}

/** Decides which of one system's handles are held strongly. */
export class Expiry {
  readonly #chore: Chore;
  readonly #pinned = new Set<HandleRef>();
  #generation = 0;
  #present: HandleRef[] = [];
  #previous: HandleRef[] = [];

  constructor(clock: Clock) {
    this.#chore = new Chore(clock, GENERATION.delay, () => this.#nextGeneration());
  }

  /** Hot path: runs for each message. */
  used<Handle extends object>(ref: HandleRef<Handle>, handle: Handle): void {
    if (ref.generation === this.#generation) return;
    if (this.#present.length === GENERATION.actors) this.#nextGeneration();
    ref.generation = this.#generation;
    ref.hold(handle);
    this.#present.push(ref);
    this.#chore.schedule();
  }

  /** Keeps an actor that has just been used until it is stopped, if there is room. */
  pin(ref: HandleRef): void {
    if (this.#pinned.size < MAX_PINNED) this.#pinned.add(ref);
  }

  unpin(ref: HandleRef): void {
    this.#pinned.delete(ref);
  }

  close(): void {
    this.#chore.cancel();
    this.#present = [];
    this.#previous = [];
  }

  #nextGeneration(): void {
    for (const ref of this.#previous) if (ref.generation < this.#generation && !this.#pinned.has(ref)) ref.weaken();
    this.#previous = this.#present;
    this.#present = [];
    this.#generation++;
    if (this.#previous.length > 0) this.#chore.schedule();
  }
}
