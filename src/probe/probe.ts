/**
 * What a runtime calls to report its work. A probe never throws an error of its own, and hands back whatever
 * the work that it wraps returns or throws. Times are milliseconds on the system's clock; `NaN` is "not known".
 */
import type { askProbe, ObservedActor, ObservedDispatcher } from './observed.js';

/** The sender's context. A runtime keeps it beside the message, and never looks inside. */
export type Carried = object | undefined;

/** The same as text, for another process or a later one. */
export type Headers = Readonly<Record<string, string>>;

export type Direction = 'in' | 'out';
export type Refusal = 'too-large' | 'unserializable' | 'malformed' | 'newer-version';
export type DeadLetterReason = 'mailbox-full' | 'stopped' | 'no-recipient' | 'no-sender' | 'unreachable' | 'refused';
export type Directive = 'restart' | 'resume' | 'stop' | 'escalate';
export type LifecyclePhase = 'start' | 'restart' | 'stop';
export type SystemMessage = 'Create' | 'Stop' | 'Watch' | 'Unwatch' | 'Supervise' | 'Escalate';
export type AskOutcome = 'ok' | 'timeout' | 'error';

/** A path under `/temp/` names a stand-in, such as the reply address of an ask, and no actor. */
export interface Addressed {
  readonly path: string;
  readonly [askProbe]?: AskProbe | undefined;
}

export interface SystemProbe {
  /** Called once for each actor, parents first. */
  actor(actor: ObservedActor): ActorProbe;
  dispatcher(dispatcher: ObservedDispatcher): DispatcherProbe | undefined;
  /** The caller's context, to be carried with a message. */
  capture(): Carried;
  /** Runs `work` in a carried context, or in an empty one. */
  within<T>(carried: Carried, work: () => T): T;
  /** Runs an actor's constructor, so that what it starts does not keep the spawner's context. */
  constructing<T>(path: string, work: () => T): T;
  /** `recipient` is undefined where `path` names no actor. */
  deadLetter(reason: DeadLetterReason, message: unknown, path: string, recipient: ObservedActor | undefined): void;
  terminated(): void;
  /** Undefined for a context in which there is nothing to pass on. */
  inject(carried: Carried): Headers | undefined;
  /** Takes any value, and leaves out what it cannot read. */
  extract(headers: unknown): Carried;
  /** A message to or from another node, and the time that its serializer took. */
  remote(direction: Direction, bytes: number, duration: number): void;
  remoteRefused(direction: Direction, reason: Refusal): void;
  reminder(attempt: ReminderAttempt): ReminderProbe;
}

export type ReminderOutcome = 'delivered' | 'postponed' | 'retried' | 'failed';

export interface ReminderAttempt {
  readonly region: string;
  readonly key: string;
  readonly message: unknown;
  /** From 1. */
  readonly attempt: number;
  readonly lateness: number;
  /** What `inject` gave when it was scheduled. */
  readonly headers: unknown;
}

export interface ReminderProbe {
  /** The context in which to deliver it. */
  readonly carried: Carried;
  ended(outcome: ReminderOutcome, error: unknown): void;
  /** The outcome stands. */
  count(outcome: ReminderOutcome): void;
}

/**
 * For each message: `receive`, then `suspended` if the handler goes on after returning, then `failed` if it failed,
 * then `finished`. One actor's messages never overlap, but one actor's handler may run inside another's.
 */
export interface ActorProbe {
  enqueued(size: number, now: number, message: unknown, carried: Carried): void;
  /** For any change but an `enqueued` message. */
  mailboxChanged(size: number, now: number): void;
  stashChanged(size: number): void;

  /** Runs `handler` with `subject` in the message's context. Two arguments spare the runtime a closure. */
  receive<Subject, Result>(
    handler: (subject: Subject) => Result,
    subject: Subject,
    message: unknown,
    sender: Addressed | undefined,
    carried: Carried,
    sentAt: number,
    now: number,
  ): Result;
  suspended(): void;
  /** In place of `receive` and `suspended`, for a handler that began before the probe came. */
  foundRunning(message: unknown): void;
  /** Whether the running message has a span, to which `describe` adds attributes. */
  readonly hasSpan: boolean;
  describe(attributes: Record<string, string>): void;
  /** Returns the context of the failed message. */
  failed(error: unknown): Carried;
  /** Returns the time, so that one handler's end can serve as the next one's start. */
  finished(): number;

  /** The running message is set aside. Returns what to carry with it. */
  stashed(carried: Carried): Carried;
  unhandled(): void;
  /** The reply address keeps the result under `askProbe`. `path` is this actor's, or one that it stands for. */
  asked(message: unknown, path: string): AskProbe;
  /** `routee` is undefined where the message went to all, or to none. */
  routed(duration: number, sender: Addressed | undefined, routee: ObservedActor | undefined): void;
  /** This actor is started as one piece of its caller's work. */
  invoked(): InvocationProbe;
  /** This actor sets a timer that fires once. Returns what to keep with it. */
  timerSet(): Carried;
  timerFired(carried: Carried, message: unknown, send: () => void): void;
  /** The caller asks something of this actor that its handler does not see. */
  systemMessage(name: SystemMessage): void;

  /** Runs `work` as a phase of the actor's life. Its failure is counted. */
  lifecycle(phase: LifecyclePhase, carried: Carried, work: () => Promise<void> | undefined): Promise<void> | undefined;
  /** A failure that neither `failed` nor `lifecycle` has seen. */
  hookFailed(error: unknown): void;
  /** What was decided about a failure. Returns whether the probe has made sure that a person can see it. */
  supervised(error: unknown, directive: Directive): boolean;
  /** `incarnation` has gone up. */
  instanceEnded(): void;
  restarted(): void;
  stopped(): void;
}

export interface AskProbe {
  /** Goes with the message, in place of the caller's context. */
  readonly carried: Carried;
  settled(outcome: AskOutcome, error?: unknown): void;
}

export interface InvocationProbe {
  /** The context in which to start the actor. */
  readonly carried: Carried;
  ended(outcome: 'ok' | 'error' | 'cancelled', error?: unknown): void;
}

export interface DispatcherProbe {
  /** An actor that had waited for `waited` begins a turn. */
  turn(waited: number): void;
  busy(duration: number): void;
}
