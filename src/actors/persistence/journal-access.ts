/** One system's use of its journal. */
import { detached } from '../../probe/async-context.js';
import type { Kernel } from '../runtime/extension.js';
import { StoreAccess } from '../sql/store-access.js';
import { JournalError } from './journal-error.js';
import type { Change, JournalStore, Page, Refusal } from './journals/journal.js';

/** The most of each in one commit, unless a single change has more. */
const BATCH = { changes: 1000, events: 4000, length: 4 * 2 ** 20 };
/** PostgreSQL's pool has one more connection, for writes. */
const READS_AT_ONCE = 3;
/** How many ids with an uncertain write are remembered one by one. Past that, all count as such. */
const MAX_UNCERTAIN = 100_000;

function shareOf(change: Change): number {
  if (change.type === 'claim') return 0;
  const texts = change.type === 'append' ? change.events : [change.state];
  return Math.max(texts.length / BATCH.events, texts.reduce((sum, { length }) => sum + length, 0) / BATCH.length);
}

function storageError(error: unknown): JournalError {
  const { message, cause } = error as Error;
  return new JournalError('storage', message, cause === undefined ? undefined : { cause });
}

export class JournalAccess {
  readonly #access: StoreAccess<JournalStore, Change, Refusal>;
  /** The ids whose last write has failed, and may yet turn out to have been made. */
  readonly #uncertain = new Set<string>();
  readonly #waitingReads = new Set<{ resolve: () => void; reject: (error: unknown) => void }>();
  #reads = 0;

  constructor(
    system: Kernel,
    store: JournalStore,
    timeout: number,
    readonly snapshotEvery: number,
  ) {
    const names = { name: 'journal', changes: 'writes', closed: 'The journal has been closed with its system.' };
    this.#access = new StoreAccess(system, store, timeout, { ...names, largestBatch: BATCH.changes, shareOf });
  }

  isUncertain(id: string): boolean {
    return this.#uncertain.has(id) || this.#uncertain.size === MAX_UNCERTAIN;
  }

  async write(change: Change): Promise<Refusal> {
    try {
      const refusal = await this.#access.write(change);
      if (change.type === 'claim' && this.#uncertain.size < MAX_UNCERTAIN) this.#uncertain.delete(change.id);
      return refusal;
    } catch (error) {
      if (change.type === 'append' && this.#uncertain.size < MAX_UNCERTAIN) this.#uncertain.add(change.id);
      throw storageError(error);
    }
  }

  /** Reads take turns, so that thousands of actors can recover at once without using up their time in a pool's queue. */
  async read(...query: Parameters<JournalStore['read']>): Promise<Page> {
    if (this.#reads < READS_AT_ONCE) this.#reads++;
    else await new Promise<void>((resolve, reject) => this.#waitingReads.add({ resolve, reject }));
    try {
      await this.#access.yield();
      return await detached(() => this.#access.read((store) => store.read(...query)));
    } catch (error) {
      // Each of the others would take as long to find that out.
      for (const { reject } of this.#waitingReads) reject(storageError(error));
      this.#waitingReads.clear();
      throw storageError(error);
    } finally {
      const [next] = this.#waitingReads;
      if (next === undefined) this.#reads--;
      else void (this.#waitingReads.delete(next), next.resolve());
    }
  }

  close(): Promise<void> {
    return this.#access.close();
  }
}

export const journals = new WeakMap<Kernel, JournalAccess>();
