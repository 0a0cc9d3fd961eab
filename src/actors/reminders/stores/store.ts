/** What a store of reminders must do. `reminderStoreContract` in `actorscope/testing` checks it. */

export type ReminderState = 'pending' | 'delivered' | 'failed' | 'cancelled';

/** One for each region, entity and key. Times are whole milliseconds since 1970. */
export interface StoredReminder {
  readonly region: string;
  readonly entity: string;
  readonly key: string;
  /** New each time that the key is scheduled. */
  readonly id: string;
  readonly message: string;
  /** The trace context in which it was scheduled. */
  readonly context: string | null;
  readonly state: ReminderState;
  /** When it, or its present occurrence, is due. */
  readonly dueAt: number;
  /** When it is next tried. Once it is no longer pending, when it ended. */
  readonly nextAt: number;
  readonly interval: number | null;
  /** Tries of the present occurrence that have failed. */
  readonly failures: number;
  readonly reason: string | null;
}

export type StoreChange =
  /** Replaces whatever has the same region, entity and key. */
  | { readonly type: 'put'; readonly reminder: StoredReminder }
  /** Sets `state` to `cancelled` and `nextAt` to `at`, in the entity's pending ones: with this key, or all. */
  | {
      readonly type: 'cancel';
      readonly region: string;
      readonly entity: string;
      readonly key: string | undefined;
      readonly at: number;
    }
  /** Sets the fields in `to`, if the stored one is pending and still has the `id` and `nextAt` of `reminder`. */
  | {
      readonly type: 'update';
      readonly reminder: StoredReminder;
      readonly to: Pick<StoredReminder, 'state' | 'dueAt' | 'nextAt' | 'failures' | 'reason'>;
    };

export interface ReminderStore {
  /**
   * Makes it ready. Resolves with an id that all who share its data get. No later call should stay unsettled for
   * much longer than `timeout` milliseconds.
   */
  open(options: { readonly timeout: number }): Promise<string>;
  /**
   * Makes all changes or none, in order for each entity, and resolves when they are durable: for each, with how many
   * reminders it changed. One that has rejected must not take effect after a later one.
   */
  write(changes: readonly StoreChange[]): Promise<number[]>;
  /** An entity's reminders in any state, in any order. */
  list(region: string, entity: string): Promise<StoredReminder[]>;
  /** The first pending ones by `nextAt`, as far as that is at most `until`, without those whose id is in `except`. */
  due(until: number, limit: number, except: readonly string[]): Promise<StoredReminder[]>;
  /** The least `nextAt` of a pending one that is above `after`. */
  next(after: number): Promise<number | undefined>;
  countPending(): Promise<number>;
  /** Deletes up to `limit` that are not pending, and whose `nextAt` is below `before`. Resolves with how many. */
  prune(before: number, limit: number): Promise<number>;
  close(): Promise<void>;
}
