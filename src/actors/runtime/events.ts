import { printError, warn } from '../../diagnostics/faults.js';
import { show } from '../../diagnostics/show.js';
import type { Directive } from '../../probe/capabilities/supervision.js';
import type { DeadLetterReason } from '../../probe/probe.js';
import type { ActorRef } from './actor-ref.js';

/** A message that could not be delivered. */
export interface DeadLetter {
  readonly reason: DeadLetterReason;
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
  readonly recipient: ActorRef;
  /** The error that kept it from another thread, if one did. */
  readonly cause?: unknown;
}

/** A message for which an actor called `context.unhandled()`. */
export interface Unhandled {
  readonly message: unknown;
  readonly sender: ActorRef | undefined;
  readonly recipient: ActorRef;
}

/** An error in an actor, and what its supervisor does about it. */
export interface Failure {
  readonly actor: ActorRef;
  readonly error: unknown;
  /** Undefined if the error came from a lifecycle hook or a child. */
  readonly message: unknown;
  readonly directive: Directive;
}

interface EventTypes {
  'dead-letter': DeadLetter;
  unhandled: Unhandled;
  failure: Failure;
}

type Listener<Type extends keyof EventTypes> = (event: EventTypes[Type]) => unknown;

/**
 * Listeners are called synchronously, in the order added. If one throws or rejects, the error is printed, and neither
 * the other listeners nor the actor are affected.
 */
export interface SystemEvents {
  /** Returns a function that removes the listener. */
  on<Type extends keyof EventTypes>(type: Type, listener: Listener<Type>): () => void;
  off<Type extends keyof EventTypes>(type: Type, listener: Listener<Type>): void;
}

const MAX_NESTING = 100;

export class EventStream implements SystemEvents {
  /** Is called when a listener has come or gone. */
  changed: (() => void) | undefined;
  readonly #listeners: Record<keyof EventTypes, readonly Listener<never>[]> = {
    'dead-letter': [],
    unhandled: [],
    failure: [],
  };
  /**
   * The actor that each event in progress is about, outermost first. There are several if a listener causes an event.
   */
  readonly #subjects: ActorRef[] = [];

  on<Type extends keyof EventTypes>(type: Type, listener: Listener<Type>): () => void {
    if (typeof listener !== 'function') throw new TypeError(`A listener must be a function, not ${show(listener)}.`);
    this.#listeners[type] = [...this.#listenersOf(type), listener];
    this.changed?.();
    return () => this.off(type, listener);
  }

  off<Type extends keyof EventTypes>(type: Type, listener: Listener<Type>): void {
    const index = this.#listenersOf(type).lastIndexOf(listener);
    if (index !== -1) this.#listeners[type] = this.#listenersOf(type).toSpliced(index, 1);
    this.changed?.();
  }

  wants(type: keyof EventTypes): boolean {
    return this.#listeners[type].length > 0;
  }

  publish<Type extends keyof EventTypes>(type: Type, event: EventTypes[Type]): void {
    if (!this.wants(type)) return;
    const subject = 'actor' in event ? event.actor : event.recipient;
    // A listener that forwards dead letters to a stopped actor would otherwise recurse without end.
    if (this.#subjects.includes(subject, 1) || this.#subjects.length === MAX_NESTING) {
      return warn(`"${type}" listeners keep causing further events, which are not published`);
    }
    const report = (error: unknown): void => printError(`actorscope: a "${type}" listener failed`, error);
    this.#subjects.push(subject);
    for (const listener of this.#listeners[type] as Listener<Type>[]) {
      try {
        const result = listener(event);
        if (result instanceof Promise) result.catch(report);
      } catch (error) {
        report(error);
      }
    }
    this.#subjects.pop();
  }

  #listenersOf(type: keyof EventTypes): readonly Listener<never>[] {
    if (Object.hasOwn(this.#listeners, type)) return this.#listeners[type];
    throw new TypeError(`There is no event ${show(type)}. There are ${Object.keys(this.#listeners).join(', ')}.`);
  }
}
