import { askProbe, type AskOutcome, type AskProbe } from '../../../probe/capabilities/asks.js';
import type { Cancellable } from '../../../probe/clock.js';
import type { Carried } from '../../../probe/envelope.js';
import type { ObservedActor } from '../../../probe/observed.js';
import type { ActorRef, AskOptions } from '../actor-ref.js';
import { checkKeys, checkNumber } from '../checks.js';
import type { Kernel } from '../kernel.js';
import type { OpenAsk, OpenAskLink, OpenAsks } from './open-asks.js';

const DEFAULT_TIMEOUT = 5000;
const OPTIONS = ['timeout', 'signal'];

const EXPLANATIONS = {
  timeout: 'no reply came in time',
  unhandled: 'the actor does not handle this message',
  'mailbox-full': 'its mailbox is full',
  stopped: 'it has stopped',
  'no-recipient': 'no actor takes the message',
  unreachable: 'its node or thread cannot be reached',
  refused: 'the message or its reply cannot cross between nodes or threads',
};

/** Says why an `ask` got no reply. If a handler fails, the ask rejects with that handler's own error instead. */
export class AskError extends Error {
  override readonly name = 'AskError';

  constructor(
    readonly reason: 'timeout' | 'unhandled' | 'mailbox-full' | 'stopped' | 'no-recipient' | 'unreachable' | 'refused',
    /** The actor at which the ask ended: the one asked, or one that the message was forwarded to. */
    readonly path: string,
    options?: { cause?: unknown },
  ) {
    super(`The ask to ${path} failed: ${EXPLANATIONS[reason]}.`, options);
  }
}

/** Why an actor handles no message: its latest start has failed. */
export interface StartFailure {
  readonly error: unknown;
  /** Whether the actor is an entity, a singleton or a descendant of one. */
  readonly inCluster: boolean;
}

/**
 * The error for an ask that has waited in vain. An entity starts for its message, so the ask gets the start's own error,
 * as it would a handler's. Any other actor was spawned beforehand, and the start's error is the `cause`.
 */
export function askFailure(reason: AskError['reason'], path: string, startFailure: StartFailure | undefined): unknown {
  if (startFailure === undefined) return new AskError(reason, path);
  return startFailure.inCluster ? startFailure.error : new AskError(reason, path, { cause: startFailure.error });
}

/**
 * A sender with no actor behind it. A message to it becomes a dead letter, unless a subclass takes the message. Like every
 * ref, it may be in a message to another thread, so structured clone must accept its fields that are not `#` ones.
 */
export class TempRef implements ActorRef {
  readonly #system: Kernel;
  readonly #reason: 'no-sender' | 'no-recipient';

  constructor(
    readonly path: string,
    system: Kernel,
    reason: 'no-sender' | 'no-recipient',
  ) {
    this.#system = system;
    this.#reason = reason;
  }

  tell(message: unknown, sender?: ActorRef<never>): void {
    this.#system.deadLetter(this.#reason, message, sender as ActorRef | undefined, this, undefined);
  }

  ask<Reply>(message: unknown): Promise<Reply> {
    this.#system.deadLetter(this.#reason, message, undefined, this, undefined);
    return Promise.reject(new AskError('no-recipient', this.path));
  }
}

/** A sender that waits for an outcome. It is told if its message's handler fails, or if the message is dropped. */
export abstract class AwaitingSender extends TempRef {
  #onSettled: (() => void) | undefined;
  #startFailure: StartFailure | undefined;
  #link: OpenAskLink | undefined;

  /** Whether this sender is on its system's list of open asks, and so has not settled yet. */
  get open(): boolean {
    return this.#link !== undefined;
  }

  protected get startFailure(): StartFailure | undefined {
    return this.#startFailure;
  }

  abstract fail(error: unknown): void;

  /** For whoever has given this sender an address on another node or thread, and can forget it once the wait is over. */
  whenSettled(listener: () => void): void {
    const earlier = this.#onSettled;
    this.#onSettled = earlier === undefined ? listener : () => (earlier(), listener());
  }

  /** Learns why its message is not being handled, or with `undefined` that the actor has started after all. */
  heldUpBy(startFailure: StartFailure | undefined): void {
    this.#startFailure = startFailure;
  }

  protected addTo(this: AwaitingSender & OpenAsk, asks: OpenAsks): void {
    this.#link = asks.add(this);
  }

  /** Returns false if this sender was not on the list, so that the caller settles it only once. */
  protected removeFrom(asks: OpenAsks): boolean {
    if (this.#link === undefined) return false;
    asks.remove(this.#link);
    this.#link = undefined;
    this.#onSettled?.();
    return true;
  }
}

/** What can be asked: a cell, or the route to an actor on another node. */
export interface AskTarget {
  readonly system: Kernel;
  readonly path: string;
  /** The actor in whose metrics the ask counts. */
  readonly measuredOn: ObservedActor | undefined;
  deliver(message: unknown, sender: ActorRef | undefined, carried: Carried): void;
}

/** The sender of an ask. It takes one reply. */
class ReplyAddress extends AwaitingSender {
  readonly #target: AskTarget;
  readonly #resolve: (reply: unknown) => void;
  readonly #reject: (error: unknown) => void;
  #probe: AskProbe | undefined;
  #timer: Cancellable | undefined;
  #unlisten: (() => void) | undefined;

  constructor(target: AskTarget, resolve: (reply: unknown) => void, reject: (error: unknown) => void) {
    super('/temp/ask', target.system, 'no-recipient');
    this.#target = target;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get [askProbe](): AskProbe | undefined {
    return this.#probe;
  }

  send(message: unknown, timeout: number, signal: AbortSignal | undefined): void {
    const target = this.#target;
    if (signal !== undefined) {
      const abort = (): void => this.fail(signal.reason);
      signal.addEventListener('abort', abort);
      this.#unlisten = () => signal.removeEventListener('abort', abort);
    }
    this.addTo(target.system.asks);
    const { measuredOn } = target;
    this.#probe = measuredOn && target.system.probe?.asks?.asked(measuredOn, message, target.path);
    if (timeout !== Infinity) {
      const expire = (): void => this.fail(askFailure('timeout', target.path, this.startFailure), 'timeout');
      this.#timer = target.system.clock.setTimeout(expire, timeout);
    }
    const { system } = target;
    target.deliver(message, this, system.withSenderContext(this.#probe?.carried ?? system.probe?.capture()));
  }

  override tell(message: unknown, sender?: ActorRef<never>): void {
    if (this.#close('ok', undefined)) this.#resolve(message);
    else super.tell(message, sender);
  }

  fail(error: unknown, outcome: AskOutcome = 'error'): void {
    if (this.#close(outcome, error)) this.#reject(error);
  }

  systemTerminated(): void {
    this.fail(new AskError('stopped', this.#target.path));
  }

  #close(outcome: AskOutcome, error: unknown): boolean {
    if (!this.removeFrom(this.#target.system.asks)) return false;
    this.#timer?.cancel();
    this.#unlisten?.();
    this.#probe?.settled(outcome, error);
    this.#probe = this.#timer = this.#unlisten = undefined;
    return true;
  }
}

export function ask(target: AskTarget, message: unknown, options: AskOptions | undefined): Promise<unknown> {
  return new Promise((resolve, reject) => {
    if (options !== undefined) {
      checkKeys('ask()', options, OPTIONS);
      checkNumber('The timeout of ask()', options.timeout, { least: 1, infinite: true });
      options.signal?.throwIfAborted();
    }
    new ReplyAddress(target, resolve, reject).send(message, options?.timeout ?? DEFAULT_TIMEOUT, options?.signal);
  });
}

/** Rejects the ask that `sender` stands for, if it stands for one. */
export function failAsk(sender: ActorRef | undefined, error: unknown): void {
  if (sender instanceof AwaitingSender) sender.fail(error);
}

/** Like `failAsk`, with an `AskError`. The error is built only if `sender` waits, because a stack trace is costly. */
export function refuseAsk(
  sender: ActorRef | undefined,
  reason: AskError['reason'],
  path: string,
  cause?: unknown,
): void {
  if (sender instanceof AwaitingSender)
    sender.fail(new AskError(reason, path, cause === undefined ? cause : { cause }));
}
