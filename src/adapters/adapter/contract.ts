/** The contract of `actorscope/adapter`: what a user's code sees of systems, actors and envelopes. */
import type { Clock } from '../../probe/clock.js';
import type { ObservableActor, ObservableSystem } from '../../probe/observed.js';
import type { ActorTelemetry, InstrumentOptions } from '../../settings/schema/schema.js';

/** The options of `observeSystem()` and `observeQueue()`. */
export type ObserveOptions = InstrumentOptions & {
  /** `false` for a library that makes its own span for each message. Metrics, log context and `span()` go on working. */
  spans?: boolean | undefined;
  /** Drives measured durations, for tests. */
  clock?: Clock | undefined;
};

/** A set of observed actors, with one `actor_system` label. It comes from `observeSystem()`. */
export interface AdapterSystem extends ObservableSystem {
  readonly name: string;
  /** The actor with this type, id and parent. It is created unless it is running already. */
  actor(options: ActorOptions): AdapterActor;
  /** The caller's context as W3C headers, to go with a message that leaves the process. Empty outside any flow. */
  headers(): Record<string, string>;
  /**
   * Runs `work` in the flow that `headers` describe, in place of the caller's. It is for code between a message's arrival
   * from another process and its `enqueue`. Returns or throws what `work` does.
   */
  withHeaders<Result>(headers: object, work: () => Result): Result;
  /** Counts a dead letter in the caller's flow, for a message that has reached no actor. */
  deadLetter(message: unknown, options: DeadLetterOptions): void;
  /** Stops every actor at once, and ends the observation. Work that is given to an envelope afterwards still runs. */
  close(): void;
}

/** The options of `system.deadLetter()`. */
export interface DeadLetterOptions {
  /** A label, so use a few fixed words such as `no-recipient`. */
  reason: string;
  /** Where the message was meant to go, such as `/user/Room/7`. It appears in the log and on the span, and in no label. */
  path: string;
}

/** The options of `system.actor()`. */
export interface ActorOptions {
  /** The actor's class, which names its group in metrics. There should be few of them. */
  type: string;
  /** Tells apart the actors of one type. It appears in paths, and in no label unless a setting tracks the actor. */
  id?: string | number | undefined;
  parent?: AdapterActor | undefined;
  /**
   * For a queue that is kept elsewhere: how many messages wait there, or `undefined` if that is not known. It is called
   * each second and for each collection of metrics, and must answer at once.
   */
  mailboxSize?: (() => number | undefined) | undefined;
  /** This actor's own settings, as in a spawn option. They are read when the actor is created. */
  telemetry?: ActorTelemetry | undefined;
}

/** Anything that has a mailbox or queue. It comes from `system.actor()`. */
export interface AdapterActor extends ObservableActor {
  /** Such as `/user/Room/7`. */
  readonly path: string;
  /** Says that `message` has begun to wait, and captures the caller's context. Keep the envelope in your queue. */
  enqueue<Message>(message: Message, options?: EnqueueOptions): Envelope<Message>;
  /** Stops its children too. Messages that wait, or come later, are dead letters; those that run may finish. */
  stop(): void;
}

/** The options of `actor.enqueue()`. */
export interface EnqueueOptions {
  /** What `system.headers()` gave the sender, or any W3C headers. They take the place of the caller's trace context. */
  headers?: object | undefined;
  /** When the message was sent, as from `Date.now()`. Without it, a message from elsewhere has no known wait. */
  sentAt?: number | Date | undefined;
  /** `false` if your library has made a span for this message already. The handler then runs under that span. */
  span?: boolean | undefined;
}

/** One delivery of a message. Call one of its three methods, once. */
export interface Envelope<Message = unknown> {
  readonly message: Message;
  /** Runs `work` in the sender's async context, as the message's handler. Returns or throws what `work` does. */
  run<Result>(work: () => Result): Result;
  /** Begins the message's handling, for work that is not one function. */
  start(): RunningMessage;
  /** Makes the message a dead letter. `reason` is a label, so use a few fixed words such as `mailbox-full`. */
  drop(reason: string): void;
}

/** A message from `envelope.start()` until its `end()`. */
export interface RunningMessage {
  /** Runs a part of the work in the message's context. An error that it throws does not end the message. */
  within<Result>(work: () => Result): Result;
  /** Ends the message: as a failure, unless `error` is `undefined` or `null`. Further calls do nothing. */
  end(error?: unknown): void;
}

/** One observed queue of functions. It comes from `observeQueue()`. */
export interface AdapterQueue extends ObservableActor {
  /** The system of which the queue is the only actor. */
  readonly system: AdapterSystem;
  /**
   * Says that `task` has begun to wait, and returns a function for the queue to call in its place, once.
   * `type` is the message type in metrics and spans: by default the function's name, or else `task`.
   */
  wrap<This, Arguments extends unknown[], Result>(
    task: (this: This, ...parameters: Arguments) => Result,
    options?: { type?: string | undefined },
  ): (this: This, ...parameters: Arguments) => Result;
  /** Ends the observation. Tasks that still wait count as dead letters, so let the queue drain first. */
  close(): void;
}
