import type { Carried } from '../envelope.js';

export type ReminderOutcome = 'delivered' | 'postponed' | 'retried' | 'failed';

/** For a runtime with durable timed messages. */
export interface Reminders {
  attempted(attempt: ReminderAttempt): ReminderProbe;
}

/** One try at delivering a reminder. */
export interface ReminderAttempt {
  readonly region: string;
  readonly key: string;
  readonly message: unknown;
  /** Counts from 1. */
  readonly attempt: number;
  readonly lateness: number;
  /** What `inject` returned when the reminder was scheduled. */
  readonly headers: unknown;
}

export interface ReminderProbe {
  /** The context in which to deliver the reminder. */
  readonly carried: Carried;
  /** The attempt is over. */
  ended(outcome: ReminderOutcome, error: unknown): void;
  /** Counts the outcome. This is apart from `ended` because a reminder that was cancelled meanwhile has not failed. */
  count(outcome: ReminderOutcome): void;
}
