/** One try at delivering a reminder, and what follows from it. */
import { warn } from '../diagnostics/faults.js';
import { errorType } from '../diagnostics/outcome.js';
import type { ReminderOutcome } from '../probe/probe.js';
import type { ActorRef } from '../runtime/actor-ref.js';
import type { Kernel } from '../runtime/kernel.js';
import { decodeMessage } from '../runtime/message-codec.js';
import { Receipt } from '../runtime/receipt.js';
import type { Ledger } from './ledger.js';
import type { Timing } from './options.js';
import type { StoreChange, StoredReminder } from './store.js';

/** An application starts its reminders before its actors. For this long, one that is not there yet costs no try. */
const START_GRACE = 30_000;
const GRACE_PAUSE = 250;
const LONGEST_BACKOFF = 3_600_000;
const MAX_REASON_LENGTH = 1000;
const FAILURES_KEPT = 20;

/** One try at delivering a reminder. */
export interface Delivery {
  /** The same for each try and repeat of one occurrence, and for no other. */
  readonly id: string;
  readonly key: string;
  readonly dueAt: Date;
  /** 1, and one more for each try that has failed. */
  readonly attempt: number;
}

type Outcome = Extract<StoreChange, { type: 'update' }>['to'];
export type Resolver = (region: string, entity: string) => ActorRef<never> | undefined;

/** Tells from a handler's `sender` whether its message is a reminder. */
export function deliveryOf(sender: ActorRef<never> | undefined): Delivery | undefined {
  if (!(sender instanceof Receipt)) return undefined;
  const details = sender.terms.details as Omit<Delivery, 'dueAt'> & { dueAt: number };
  return { ...details, dueAt: new Date(details.dueAt) };
}

function reasonOf(error: unknown): string {
  const message: unknown = typeof error === 'string' ? error : (error as Error | null | undefined)?.message;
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

export class Courier {
  /** The latest that have failed for good, newest first. */
  failures: { region: string; entity: string; key: string; reason: string; at: number }[] = [];

  constructor(
    private readonly system: Kernel,
    private readonly ledger: Ledger,
    private readonly resolve: Resolver,
    private readonly timing: Timing,
  ) {}

  /** Never rejects. */
  async deliver(reminder: StoredReminder, schedulerStartedAt: number): Promise<Outcome> {
    const { region, entity, key, dueAt, failures, reason } = reminder;
    const began = this.ledger.now();
    let ready: { ref: ActorRef<never>; message: unknown } | { error: unknown; message?: undefined };
    try {
      const ref = this.resolve(region, entity);
      if (ref === undefined && began - schedulerStartedAt < START_GRACE)
        return { state: 'pending', dueAt, nextAt: began + GRACE_PAUSE, failures, reason };
      if (typeof ref?.tell !== 'function') throw new Error(`The region "${region}" has no actor for this entity.`);
      ready = { ref, message: decodeMessage(reminder.message) };
    } catch (error) {
      ready = { error };
    }
    const attempt = failures + 1;
    const probe = this.system.probe?.reminder({
      region,
      key,
      attempt,
      lateness: began - dueAt,
      message: ready.message,
      headers: parsedContext(reminder),
    });
    const details = { id: `${reminder.id}:${dueAt}`, key, dueAt, attempt };
    const failure = 'error' in ready ? ready : await this.#send(ready.ref, ready.message, details, probe?.carried);
    const outcome = failure === undefined ? this.#delivered(reminder, began) : this.#failed(reminder, failure.error);
    const word: ReminderOutcome =
      failure === undefined ? 'delivered' : outcome.state === 'failed' ? 'failed' : 'retried';
    probe?.ended(word, failure?.error);
    return outcome;
  }

  #send(
    ref: ActorRef<never>,
    message: unknown,
    details: object,
    carried: object | undefined,
  ): Promise<{ error: unknown } | undefined> {
    return new Promise((resolve) => {
      const terms = { timeout: this.timing.deliveryTimeout, details };
      const receipt = new Receipt(this.system, ref.path, terms, (failed, error) =>
        resolve(failed ? { error } : undefined),
      );
      try {
        this.system.within(carried, () => ref.tell(message as never, receipt));
        receipt.release();
      } catch (error) {
        receipt.fail(error);
      }
    });
  }

  /** The next occurrence counts from the first, so it does not drift. Those up to `began` were part of this one. */
  #delivered({ dueAt, interval }: StoredReminder, began: number): Outcome {
    if (interval === null) return { state: 'delivered', dueAt, nextAt: this.ledger.now(), failures: 0, reason: null };
    const next = dueAt + interval * (Math.max(0, Math.floor((began - dueAt) / interval)) + 1);
    return { state: 'pending', dueAt: next, nextAt: next, failures: 0, reason: null };
  }

  #failed({ region, entity, key, dueAt, failures: before }: StoredReminder, error: unknown): Outcome {
    const { maxAttempts, retryBackoff } = this.timing;
    const [now, failures, reason] = [this.ledger.now(), before + 1, reasonOf(error)];
    const pause = Math.min(retryBackoff * 2 ** before, Math.max(retryBackoff, LONGEST_BACKOFF));
    if (failures < maxAttempts) return { state: 'pending', dueAt, nextAt: now + pause, failures, reason };
    this.failures = [{ region, entity, key, reason, at: now }, ...this.failures.slice(0, FAILURES_KEPT - 1)];
    warn(
      `a reminder in "${region}" has failed for good`,
      `${JSON.stringify(key)} of ${JSON.stringify(entity)}: ${reason}`,
    );
    return { state: 'failed', dueAt, nextAt: now, failures, reason };
  }
}
