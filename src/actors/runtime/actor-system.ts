import { show } from '../../diagnostics/show.js';
import { checkClock, type Clock } from '../../probe/clock.js';
import { observed, type ObservableSystem, type ObservedSystem } from '../../probe/observed.js';
import type { ActorRef } from './actor-ref.js';
import type { Actor } from './actor.js';
import { ForeignRef } from './cells/death-watch.js';
import { cellOf } from './cells/local-ref.js';
import { checkKeys, checkName, checkNumber } from './checks.js';
import type { SystemEvents } from './events.js';
import { Kernel } from './kernel.js';
import type { RouterOptions, SpawnOptions } from './spawn-options.js';
import type { StopOptions } from './stopping/drain.js';

/** The options of `new ActorSystem()`. */
export interface ActorSystemOptions {
  /**
   * Dispatchers by name, besides `default`. `batchSize` is the most messages that an actor handles in one turn: 32 by
   * default.
   */
  dispatchers?: Record<string, { batchSize?: number | undefined }> | undefined;
  /** Drives timers, timeouts, back-off and measured durations. */
  clock?: Clock | undefined;
  /** How many milliseconds a stop waits for a running handler or hook: 30,000 by default, or `Infinity`. */
  stopTimeout?: number | undefined;
  /**
   * With `sender`, a handler runs in the async context of its message's sender, and so sees the sender's store in every
   * `AsyncLocalStorage`. With `none`, the default, a handler sees none of those stores, so that a database transaction
   * cannot follow a `tell` by surprise.
   */
  asyncContext?: 'none' | 'sender' | undefined;
}

/** A tree of actors, and the dispatchers that run them. */
export class ActorSystem implements ObservableSystem {
  readonly name: string;
  readonly #kernel: Kernel;

  constructor(name: string, options: ActorSystemOptions = {}) {
    checkName("A system's name", name);
    checkKeys('ActorSystem', options, ['dispatchers', 'clock', 'stopTimeout', 'asyncContext']);
    checkNumber('stopTimeout', options.stopTimeout, { least: 1, infinite: true });
    for (const [dispatcherName, dispatcher] of Object.entries(options.dispatchers ?? {})) {
      checkName("A dispatcher's name", dispatcherName);
      checkKeys(`The dispatcher "${dispatcherName}"`, dispatcher ?? null, ['batchSize']);
      checkNumber(`The batchSize of "${dispatcherName}"`, dispatcher.batchSize, { least: 1, whole: true });
    }
    const { clock, asyncContext = 'none' } = options;
    if (asyncContext !== 'none' && asyncContext !== 'sender') {
      throw new TypeError(`asyncContext must be 'none' or 'sender', not ${show(asyncContext)}.`);
    }
    checkClock(clock);
    this.name = name;
    this.#kernel = new Kernel(this, name, options);
  }

  get [observed](): ObservedSystem {
    return this.#kernel;
  }

  /** Dead letters, unhandled messages and failures. */
  get events(): SystemEvents {
    return this.#kernel.events;
  }

  /** Starts an actor under `/user`. `factory` runs now, and again at each restart. */
  spawn<Message>(factory: () => Actor<Message>, options?: SpawnOptions): ActorRef<Message> {
    return this.#kernel.spawn(this.#kernel.user, factory, options);
  }

  /** Starts `size` actors behind one ref. The router stops when all of them have been told to stop. */
  spawnRouter<Message>(factory: () => Actor<Message>, options: RouterOptions<Message>): ActorRef<Message> {
    return this.#kernel.spawnRouter(this.#kernel.user, factory, options);
  }

  /** The actor with this path or alias, unless it has been told to stop. */
  find<Message = unknown>(pathOrAlias: string): ActorRef<Message> | undefined {
    return this.#kernel.actorAt(pathOrAlias)?.ref;
  }

  /**
   * Stops an actor, children first, once its running handler is done. Its waiting messages become dead letters, unless
   * `drain` gives it the time to handle them.
   */
  stop(ref: ActorRef<never>, options: StopOptions | undefined): Promise<void>;
  /** Stops an actor, children first, once its running handler is done. Its waiting messages become dead letters. */
  stop(ref: ActorRef<never>): Promise<void>;
  async stop(ref: ActorRef<never>, options?: StopOptions): Promise<void> {
    if (ref instanceof ForeignRef && ref.stop !== undefined) return ref.stop(options);
    const cell = cellOf(ref, 'stop');
    await cell.system.stop(cell, options);
  }

  /**
   * Stops every actor and rejects the asks that still wait. Afterwards nothing keeps the process alive. Only the first
   * call's `drain` counts.
   */
  terminate(options: StopOptions | undefined): Promise<void>;
  /** Stops every actor and rejects the asks that still wait. In this form it fits a callback that gets other arguments. */
  terminate(): Promise<void>;
  terminate(options?: StopOptions): Promise<void> {
    return this.#kernel.terminate(options);
  }
}
