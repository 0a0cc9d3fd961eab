/**
 * The seam between a runtime and whoever observes it. The core, in this file, is all that a runtime has to call: an actor
 * comes and goes, and a message is enqueued, run or dropped. Whatever else a runtime can do has a capability of its own,
 * which a runtime need not call and a probe need not offer.
 *
 * A probe never throws an error of its own, and hands back whatever the work that it wraps returns or throws.
 * Times are milliseconds on the system's clock, and `NaN` means "not known".
 */
import type { Annotations } from './capabilities/annotations.js';
import type { Asks } from './capabilities/asks.js';
import type { Dispatchers } from './capabilities/dispatchers.js';
import type { ExternalMailboxes } from './capabilities/external-mailboxes.js';
import type { Invocations } from './capabilities/invocations.js';
import type { Lifecycle } from './capabilities/lifecycle.js';
import type { Persistence } from './capabilities/persistence.js';
import type { Propagation } from './capabilities/propagation.js';
import type { Reminders } from './capabilities/reminders.js';
import type { Remoting } from './capabilities/remoting.js';
import type { Routers } from './capabilities/routers.js';
import type { Runs } from './capabilities/runs.js';
import type { Stashes } from './capabilities/stashes.js';
import type { States } from './capabilities/states.js';
import type { Supervision } from './capabilities/supervision.js';
import type { Threads } from './capabilities/threads.js';
import type { Timers } from './capabilities/timers.js';
import type { Carried, Envelope } from './envelope.js';
import type { ObservedActor } from './observed.js';

/** Why a message was not delivered. */
export type DeadLetterReason = 'mailbox-full' | 'stopped' | 'no-recipient' | 'no-sender' | 'unreachable' | 'refused';

export interface SystemProbe extends Capabilities {
  /** An actor has come, or the settings have changed. Parents are announced before their children. */
  actor(actor: ObservedActor): ActorProbe;
  /** The caller's context, to be carried with a message. */
  capture(): Carried;
  /** Runs `work` in a carried context, or in an empty one. */
  within<Result>(carried: Carried, work: () => Result): Result;
  /** A message is dropped. Call it in the message's context. `recipient` is undefined where `path` names no actor. */
  deadLetter(reason: string, message: unknown, path: string, recipient: ObservedActor | undefined): void;
  terminated(): void;
}

/**
 * A message that is run gets these calls, in order: `begin`; `within` for its handler; `suspended` if the handler goes
 * on after it has returned; `failed` if it fails; and `end`.
 */
export interface ActorProbe {
  /** `size` is that of the mailbox with this message in it. */
  enqueued(message: unknown, carried: Carried, size: number, now: number): void;
  /**
   * The path of the actor that is sending a message with `carried`, where that context does not name it. A runtime that
   * keeps it as the envelope's `sentBy` has the sender named in the report of a failure.
   */
  sendingActor?(carried: Carried): string | undefined;
  /**
   * What to keep in place of `carried`, for a message that has to wait behind `size` others. A runtime that asks lets the
   * probe bound the memory that a large backlog holds.
   */
  waitingWith?(carried: Carried, size: number): Carried;
  /** The mailbox's size has changed for any reason but an `enqueued` message. */
  mailboxChanged(size: number, now: number): void;
  /** `sentAt` is when the message was enqueued. `now` is `NaN` for a handler that was running before the probe came. */
  begin(envelope: Envelope, sentAt: number, now: number): void;
  /** Runs `work(argument)` in the message's context. Passing the argument spares the runtime a closure. */
  within<Argument, Result>(envelope: Envelope, work: (argument: Argument) => Result, argument: Argument): Result;
  /** Returns the time, as `end` does. */
  suspended(envelope: Envelope): number;
  /** Returns the context of the failed message, for whatever the runtime does about the failure. */
  failed(envelope: Envelope, error: unknown): Carried;
  /** Reads only the envelope's `state`. Returns the time, so that the end of one handler can serve as the start of the next. */
  end(envelope: Envelope): number;
  stopped(): void;
}

export interface Capabilities {
  readonly annotations?: Annotations;
  readonly asks?: Asks;
  readonly dispatchers?: Dispatchers;
  readonly externalMailboxes?: ExternalMailboxes;
  readonly invocations?: Invocations;
  readonly lifecycle?: Lifecycle;
  readonly persistence?: Persistence;
  readonly propagation?: Propagation;
  readonly reminders?: Reminders;
  readonly remoting?: Remoting;
  readonly routers?: Routers;
  readonly runs?: Runs;
  readonly stashes?: Stashes;
  readonly states?: States;
  readonly supervision?: Supervision;
  readonly threads?: Threads;
  readonly timers?: Timers;
}
