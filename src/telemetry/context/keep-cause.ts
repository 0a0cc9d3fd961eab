/** Why the trace of a flow that the sampler has passed over is wanted after all. */

export const KEPT_ATTRIBUTE = 'actorscope.kept';
/** How many of a kept trace's spans could not be built. */
export const LOST_ATTRIBUTE = 'actorscope.lost_spans';

/** The values of `KEPT_ATTRIBUTE`. */
export const KEEP_REASONS = [
  'failure',
  'ask-timeout',
  'dead-letter',
  'threshold',
  'error-log',
  'http-5xx',
  'slow',
  'manual',
] as const;

export type KeepReason = (typeof KEEP_REASONS)[number];

/** `source` and `detail` only tell causes apart, so that they can share the budget. They are neither kept nor exported. */
export interface KeepCause {
  readonly reason: KeepReason;
  /** Where it happened, such as an actor's class and a message's type. */
  readonly source?: string | undefined;
  /** What was thrown. The place where it was made counts as part of the source. */
  readonly error?: unknown;
  /** What tells it from other causes at that source, such as an error's message. */
  readonly detail?: unknown;
  /** Whether it usually just follows from an earlier cause in the same flow, as an HTTP 500 follows from a failure. */
  readonly secondary?: boolean;
}
