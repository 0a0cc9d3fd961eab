import { warn } from '../../diagnostics/faults.js';
import { detached } from '../../probe/async-context.js';
import { realClock, type Cancellable } from '../../probe/clock.js';
import { timersAreFaked } from '../../probe/fake-timers.js';
import { nextTurn } from '../../probe/real-timers.js';
import type { Kernel } from '../runtime/extension.js';

/** A batch is sized to take this share of the timeout, so that a distant store makes progress too. */
const BATCH_TIME = 0.2;
const MAX_WAITING = 100_000;

interface Store<Change, Outcome> {
  /** Makes all changes in one commit, and gives the outcome of each. */
  write(changes: readonly Change[]): Promise<Outcome[]>;
  close(): Promise<void>;
}

/** What differs between the users of a store. */
export interface StoreAccessOptions<Change> {
  /** As in "the store of reminders". */
  readonly name: string;
  /** As in "changes to reminders". */
  readonly changes: string;
  /** The error's message for a call after `close`. */
  readonly closed: string;
  readonly largestBatch: number;
  /** The share of a batch that a change takes up by its size. */
  shareOf?(change: Change): number;
}

interface PendingWrite<Change, Outcome> {
  readonly change: Change;
  readonly resolve: (outcome: Outcome) => void;
  readonly reject: (error: Error) => void;
}

/** Settles as `work` does, or rejects with the signal's reason as soon as that aborts. It must not have aborted yet. */
export function unlessAborted<Result>(
  work: Promise<Result>,
  signal: AbortSignal | undefined,
  aborted?: () => void,
): Promise<Result> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      aborted?.();
      reject(signal.reason as Error);
    };
    signal.addEventListener('abort', abort, { once: true });
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/**
 * Wraps the store with a timeout on each call. Changes are written one batch at a time, and a batch starts only when
 * the store has settled the one before, even if that one has timed out. So changes keep their order, and a cancellation
 * that has timed out cannot hit a reminder that was scheduled after it.
 */
export class StoreAccess<Backend extends Store<Change, Outcome>, Change, Outcome> {
  errors = 0;
  readonly #waiting = new Set<PendingWrite<Change, Outcome>>();
  /** The batch that the store is writing, if any. */
  #writing: PendingWrite<Change, Outcome>[] | undefined;
  #batchSize = 8;
  /** Fires when the store has finished no batch within the timeout. A long queue alone does not make it fire. */
  #deadline: Cancellable | undefined;
  #lastWritten: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    protected readonly system: Kernel,
    private readonly store: Backend,
    private readonly timeout: number,
    private readonly terms: StoreAccessOptions<Change>,
  ) {}

  /**
   * Lets I/O run even if the store never waits. With a test clock or fake timers only a microtask is awaited, because their
   * time would advance during a turn of the event loop.
   */
  yield(): Promise<void> {
    return this.system.clock === realClock && !timersAreFaked() ? nextTurn() : Promise.resolve();
  }

  /** A change is not made if `signal` aborts while it waits for its batch. */
  write(change: Change, signal?: AbortSignal): Promise<Outcome> {
    const earlier = this.#lastWritten;
    let withdraw = (): void => {};
    const written = new Promise<Outcome>((resolve, reject) => {
      this.#checkOpen();
      if (this.#waiting.size === MAX_WAITING)
        throw new RangeError(`${MAX_WAITING} ${this.terms.changes} wait for the store already.`);
      const pending = { change, resolve, reject };
      this.#waiting.add(pending);
      // Whoever waits for this change also means to wait for the earlier ones.
      withdraw = () => void (this.#waiting.delete(pending) && earlier.then(() => reject(signal!.reason as Error)));
      this.#deadline ??= this.#newDeadline();
      if (this.#writing === undefined) void detached(() => this.#writeAll());
    });
    this.#lastWritten = written.catch(() => {});
    // `written` now counts as handled. The caller gets a new promise, so that a rejection which it ignores is still
    // reported as unhandled.
    return unlessAborted(written.then(), signal, withdraw);
  }

  /** Like `read`, but first waits for every change that was requested before it. */
  readAfterWrites<Result>(call: (store: Backend) => Promise<Result>): Promise<Result> {
    return this.#lastWritten.then(() => this.read(call));
  }

  read<Result>(call: (store: Backend) => Promise<Result>): Promise<Result> {
    return new Promise<Result>((resolve, reject) => {
      this.#checkOpen();
      const timer = this.system.setTimeout(() => reject(this.#timedOut()), this.timeout);
      void Promise.resolve(this.store)
        .then(call)
        .then(resolve, reject)
        .finally(() => timer.cancel());
    }).catch((cause: unknown) => Promise.reject(this.#closed ? (cause as Error) : this.#failure(cause)));
  }

  /** Waits for the changes that were asked for. Never rejects. */
  async close(): Promise<void> {
    await this.#lastWritten;
    const closing = this.read((store) => store.close());
    this.#closed = true;
    await closing.catch(() => {});
  }

  async #writeAll(): Promise<void> {
    for (this.#writing = []; this.#waiting.size > 0;) {
      // Yielding also lets changes that are requested together form one batch.
      await this.yield();
      const batch: PendingWrite<Change, Outcome>[] = (this.#writing = []);
      let filled = 0;
      for (const waiting of this.#waiting) {
        this.#waiting.delete(waiting);
        filled += this.terms.shareOf?.(waiting.change) ?? 0;
        if (batch.push(waiting) === this.#batchSize || filled >= 1) break;
      }
      if (batch.length > 0) await this.#writeBatch(batch);
      this.#deadline?.cancel();
      this.#deadline = this.#waiting.size === 0 ? undefined : this.#newDeadline();
    }
    this.#writing = undefined;
  }

  async #writeBatch(batch: PendingWrite<Change, Outcome>[]): Promise<void> {
    const { clock } = this.system;
    const began = clock.now();
    try {
      const outcomes = await this.store.write(batch.map(({ change }) => change));
      for (const [index, { resolve }] of batch.entries()) resolve(outcomes[index]!);
    } catch (cause) {
      const error = this.#failure(cause);
      for (const { reject } of batch) reject(error);
    }
    const fitting = Math.floor((batch.length * this.timeout * BATCH_TIME) / (clock.now() - began));
    this.#batchSize = Math.max(1, Math.min(fitting, this.#batchSize * 2, this.terms.largestBatch));
  }

  #newDeadline(): Cancellable {
    return this.system.setTimeout(() => {
      const error = this.#failure(this.#timedOut());
      for (const { reject } of [...(this.#writing ?? []), ...this.#waiting]) reject(error);
      this.#waiting.clear();
      this.#deadline = undefined;
    }, this.timeout);
  }

  #checkOpen(): void {
    if (this.#closed) throw new Error(this.terms.closed);
  }

  #timedOut(): Error {
    return new Error(`It has not answered within ${this.timeout} ms.`);
  }

  #failure(cause: unknown): Error {
    const { message, code } = Object(cause) as NodeJS.ErrnoException;
    this.errors++;
    warn(`the ${this.terms.name} has failed`, message || code);
    return new Error(`The ${this.terms.name} has failed. ${message || code}`, { cause });
  }
}
