import { warn } from '../../diagnostics/faults.js';
import { detached } from '../../probe/async-context.js';
import { realClock, type Cancellable } from '../../probe/clock.js';
import { timersAreFaked } from '../../probe/fake-timers.js';
import { nextTurn } from '../../probe/real-timers.js';
import type { Kernel } from '../runtime/extension.js';
import type { ReminderStore, StoreChange } from './stores/store.js';

const LARGEST_BATCH = 128;
/** A batch is sized to take this share of the timeout, so that a distant store makes progress too. */
const BATCH_TIME = 0.2;
const MAX_WAITING = 100_000;

interface PendingWrite {
  readonly change: StoreChange;
  readonly resolve: (changed: number) => void;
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
export class StoreAccess {
  errors = 0;
  readonly #waiting = new Set<PendingWrite>();
  /** The batch that the store is writing, if any. */
  #writing: PendingWrite[] | undefined;
  #batchSize = 8;
  /** Fires when the store has finished no batch within the timeout. A long queue alone does not make it fire. */
  #deadline: Cancellable | undefined;
  #lastWritten: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly system: Kernel,
    private readonly store: ReminderStore,
    private readonly timeout: number,
  ) {}

  /** Milliseconds since 1970. The time of a test clock is taken as such. */
  now(): number {
    return this.system.clock === realClock ? Date.now() : Math.floor(this.system.clock.now());
  }

  /** A change is not made if `signal` aborts while it waits for its batch. */
  write(change: StoreChange, signal?: AbortSignal): Promise<number> {
    const earlier = this.#lastWritten;
    let withdraw = (): void => {};
    const written = new Promise<number>((resolve, reject) => {
      this.#checkOpen();
      if (this.#waiting.size === MAX_WAITING)
        throw new RangeError(`${MAX_WAITING} changes to reminders wait for the store already.`);
      const pending = { change, resolve, reject };
      this.#waiting.add(pending);
      // Whoever waits for this change also means to wait for the earlier ones.
      withdraw = () => void (this.#waiting.delete(pending) && earlier.then(() => resolve(0)));
      this.#deadline ??= this.#newDeadline();
      if (this.#writing === undefined) void detached(() => this.#writeAll());
    });
    this.#lastWritten = written.catch(() => {});
    // `written` now counts as handled. The caller gets a new promise, so that a rejection which it ignores is still
    // reported as unhandled.
    return unlessAborted(written.then(), signal, withdraw);
  }

  /** Like `read`, but first waits for every change that was requested before it. */
  readAfterWrites<Result>(call: (store: ReminderStore) => Promise<Result>): Promise<Result> {
    return this.#lastWritten.then(() => this.read(call));
  }

  read<Result>(call: (store: ReminderStore) => Promise<Result>): Promise<Result> {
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
      // Yielding lets changes that are requested together form one batch, and lets I/O run even if the store never
      // waits. With a test clock or fake timers only a microtask is awaited, because their time would advance during a
      // turn of the event loop.
      await (this.system.clock === realClock && !timersAreFaked() ? nextTurn() : Promise.resolve());
      const batch: PendingWrite[] = (this.#writing = []);
      for (const waiting of this.#waiting)
        if (this.#waiting.delete(waiting) && batch.push(waiting) === this.#batchSize) break;
      if (batch.length > 0) await this.#writeBatch(batch);
      this.#deadline?.cancel();
      this.#deadline = this.#waiting.size === 0 ? undefined : this.#newDeadline();
    }
    this.#writing = undefined;
  }

  async #writeBatch(batch: PendingWrite[]): Promise<void> {
    const { clock } = this.system;
    const began = clock.now();
    try {
      const counts = await this.store.write(batch.map(({ change }) => change));
      for (const [index, { resolve }] of batch.entries()) resolve(counts[index]!);
    } catch (cause) {
      const error = this.#failure(cause);
      for (const { reject } of batch) reject(error);
    }
    const fitting = Math.floor((batch.length * this.timeout * BATCH_TIME) / (clock.now() - began));
    this.#batchSize = Math.max(1, Math.min(fitting, this.#batchSize * 2, LARGEST_BATCH));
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
    if (this.#closed) throw new Error('The reminders have ended with their system.');
  }

  #timedOut(): Error {
    return new Error(`It has not answered within ${this.timeout} ms.`);
  }

  #failure(cause: unknown): Error {
    const { message, code } = Object(cause) as NodeJS.ErrnoException;
    this.errors++;
    warn('the store of reminders has failed', message || code);
    return new Error(`The store of reminders has failed. ${message || code}`, { cause });
  }
}
