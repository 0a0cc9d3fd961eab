/** A message on its way, as a runtime and a probe share it. */

/** The sender's context, as the probe has captured it. A runtime keeps it beside the message, and never looks inside. */
export type Carried = object | undefined;

/** Stands for a message that is no longer at hand, in a dead letter. */
export const UNKNOWN_MESSAGE: unique symbol = Symbol('unknown message');

/** Whoever a reply would go to. A path under `/temp/` is not an actor's: it names an ask's reply address, say. */
export interface Sender {
  readonly path: string;
}

/**
 * One delivery of a message. All that is known about the delivery is kept here and not with the actor, so the messages
 * of one actor may overlap. A runtime that runs one message at a time may use one object again after each `end`.
 */
export interface Envelope {
  readonly message: unknown;
  readonly sender: Sender | undefined;
  readonly carried: Carried;
  /** What the probe's `sendingActor` said when the message was enqueued, if the runtime keeps that. */
  readonly sentBy?: string | undefined;
  /** Whether the runtime has made a span for this delivery, so that the probe must make none. */
  readonly withoutSpan?: boolean;
  /** The probe's notes on the running message, from `begin` to `end`. A runtime only provides the field. */
  state: unknown;
}
