/** Makes one attempt to deliver a reminder, and works out the reminder's next state from the result. */
import { warn } from '../../diagnostics/faults.js';
import { errorType, fieldOf } from '../../diagnostics/outcome.js';
import type { ReminderOutcome } from '../../probe/capabilities/reminders.js';
import { AskError, decodeMessage, Receipt, type ActorRef, type Kernel } from '../runtime/extension.js';
import type { Timing } from './options.js';
import type { ReminderAccess } from './store-access.js';
import type { StoreChange, StoredReminder } from './stores/store.js';

/**
 * An application starts its reminders before its actors. So for this long after the poller has started, a recipient
 * that is missing does not count as a failed attempt.
 */
const START_GRACE = 30_000;
const GRACE_PAUSE = 250;
const POSTPONEMENT = 1000;
const LONGEST_BACKOFF = 3_600_000;
const MAX_REASON_LENGTH = 1000;
const FAILURES_KEPT = 20;

/** One attempt to deliver a reminder. */
export interface Delivery {
  /** The same for every attempt and every repeated delivery of one occurrence, and different for any other. */
  readonly id: string;
  readonly key: string;
  readonly dueAt: Date;
  /** 1 at first, and one more for each attempt that has failed. */
  readonly attempt: number;
}

type StateUpdate = Extract<StoreChange, { type: 'update' }>['to'];

interface Failure {
  readonly error: unknown;
  /**
   * Whether user code threw the error. The error alone does not tell, because a handler's own ask can fail with the
   * same `AskError` as a delivery.
   */
  readonly thrown: boolean;
}

export interface Recipients {
  find(region: string, entity: string): ActorRef<never> | undefined;
  isSharded(region: string): boolean;
}

/** Tells from a handler's `sender` whether its message is a reminder. */
export function deliveryOf(sender: ActorRef<never> | undefined): Delivery | undefined {
  if (!(sender instanceof Receipt)) return undefined;
  const details = sender.terms.details as Omit<Delivery, 'dueAt'> & { dueAt: number };
  return { ...details, dueAt: new Date(details.dueAt) };
}

function reasonOf(error: unknown): string {
  const message = typeof error === 'string' ? error : fieldOf(error, 'message');
  const text = typeof message === 'string' ? `${errorType(error)}: ${message}` : errorType(error);
  return text.slice(0, MAX_REASON_LENGTH).toWellFormed().replaceAll('\0', '');
}

function parsedContext({ context }: StoredReminder): unknown {
  try {
    return JSON.parse(context ?? 'null');
  } catch {
    return null;
  }
}

export class ReminderDelivery {
  /** The latest reminders that have failed for good, newest first. */
  failures: { region: string; entity: string; key: string; reason: string; at: number }[] = [];

  constructor(
    private readonly system: Kernel,
    private readonly storeAccess: ReminderAccess,
    private readonly recipients: Recipients,
    private readonly timing: Timing,
  ) {}

  /** Never rejects. The caller writes `to` to the store, and calls `onStored` if that has changed the reminder. */
  async deliver(
    reminder: StoredReminder,
    pollerStartedAt: number,
  ): Promise<{ to: StateUpdate; onStored?: () => void }> {
    const { region, key, dueAt, failures, reason } = reminder;
    const began = this.storeAccess.now();
    const postponed = (ms: number): StateUpdate => ({
      state: 'pending',
      dueAt,
      nextAt: this.storeAccess.now() + ms,
      failures,
      reason,
    });
    const ready = this.#prepare(reminder);
    if ('error' in ready && began - pollerStartedAt < START_GRACE) return { to: postponed(GRACE_PAUSE) };

    const attempt = failures + 1;
    const probe = this.system.probe?.reminders?.attempted({
      region,
      key,
      attempt,
      lateness: began - dueAt,
      message: ready.message,
      headers: parsedContext(reminder),
    });
    const details = { id: `${reminder.id}:${dueAt}`, key, dueAt, attempt };
    const failure = 'error' in ready ? ready : await this.#send(ready.ref, ready.message, details, probe?.carried);
    const postpone = failure !== undefined && this.#shouldPostpone(region, failure);
    const to =
      failure === undefined
        ? this.#delivered(reminder, began)
        : postpone
          ? postponed(Math.min(this.timing.retryBackoff, POSTPONEMENT))
          : this.#failed(reminder, failure.error);
    const outcome: ReminderOutcome =
      failure === undefined ? 'delivered' : postpone ? 'postponed' : to.state === 'failed' ? 'failed' : 'retried';
    probe?.ended(outcome, failure?.error);
    if (outcome !== 'failed') return (probe?.count(outcome), { to });
    // The failure is reported only once it is stored. The reminder may have been cancelled or replaced meanwhile, or
    // this poller may have stopped, and then it has not failed.
    const goesOn = reminder.interval !== null && this.timing.continueAfterFailure;
    return {
      to: goesOn ? { ...this.#delivered(reminder, to.nextAt), reason: to.reason } : to,
      onStored: () => (probe?.count(outcome), this.#report(reminder, to, goesOn)),
    };
  }

  #prepare({
    region,
    entity,
    message,
  }: StoredReminder): { ref: ActorRef<never>; message: unknown } | (Failure & { message?: undefined }) {
    try {
      const ref = this.recipients.find(region, entity);
      if (typeof ref?.tell !== 'function') throw new Error(`The region "${region}" has no actor for this entity.`);
      return { ref, message: decodeMessage(message) };
    } catch (error) {
      return { error, thrown: true };
    }
  }

  /**
   * A failure does not count as an attempt if no handler has seen the message, and the actor is only overloaded, moving
   * to another node or stopping with its system.
   */
  #shouldPostpone(region: string, { error, thrown }: Failure): boolean {
    if (thrown || !(error instanceof AskError)) return false;
    const temporary = this.recipients.isSharded(region) || this.system.phase === 'stopping';
    return (
      error.reason === 'mailbox-full' || (temporary && (error.reason === 'stopped' || error.reason === 'unreachable'))
    );
  }

  #report({ region, entity, key }: StoredReminder, { reason, nextAt: at }: StateUpdate, goesOn: boolean): void {
    this.failures = [{ region, entity, key, reason: reason!, at }, ...this.failures.slice(0, FAILURES_KEPT - 1)];
    warn(
      `${goesOn ? 'one occurrence of ' : ''}a reminder in "${region}" has failed for good`,
      `${JSON.stringify(key)} of ${JSON.stringify(entity)}: ${reason}`,
    );
  }

  #send(
    ref: ActorRef<never>,
    message: unknown,
    details: object,
    carried: object | undefined,
  ): Promise<Failure | undefined> {
    return new Promise((resolve) => {
      const terms = { timeout: this.timing.deliveryTimeout, details };
      const receipt: Receipt = new Receipt(this.system, ref.path, terms, (failed, error) =>
        resolve(failed ? { error, thrown: receipt.thrown } : undefined),
      );
      try {
        this.system.within(carried, () => ref.tell(message as never, receipt));
        receipt.release();
      } catch (error) {
        receipt.fail(error);
      }
    });
  }

  /**
   * The next occurrence is a whole number of intervals after `dueAt`, so the schedule does not drift. Occurrences that
   * were due by `began` are skipped, as this delivery stands for them.
   */
  #delivered({ dueAt, interval }: StoredReminder, began: number): StateUpdate {
    if (interval === null)
      return { state: 'delivered', dueAt, nextAt: this.storeAccess.now(), failures: 0, reason: null };
    const next = dueAt + interval * (Math.max(0, Math.floor((began - dueAt) / interval)) + 1);
    return { state: 'pending', dueAt: next, nextAt: next, failures: 0, reason: null };
  }

  #failed({ dueAt, failures: before }: StoredReminder, error: unknown): StateUpdate {
    const { maxAttempts, retryBackoff } = this.timing;
    const [now, failures, reason] = [this.storeAccess.now(), before + 1, reasonOf(error)];
    const pause = Math.min(retryBackoff * 2 ** before, Math.max(retryBackoff, LONGEST_BACKOFF));
    if (failures < maxAttempts) return { state: 'pending', dueAt, nextAt: now + pause, failures, reason };
    return { state: 'failed', dueAt, nextAt: now, failures, reason };
  }
}
