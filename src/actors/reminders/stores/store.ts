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
  /** The time of the next attempt. Once the reminder is no longer pending, the time at which it ended. */
  readonly nextAt: number;
  readonly interval: number | null;
  /** How many attempts at the present occurrence have failed. */
  readonly failures: number;
  readonly reason: string | null;
}

/** One change that a `ReminderStore` is asked to write. */
export type StoreChange =
  /** Replaces whatever has the same region, entity and key. */
  | { readonly type: 'put'; readonly reminder: StoredReminder }
  /**
   * Sets `state` to `cancelled` and `nextAt` to `at` in the entity's pending reminder with this key, or in all its
   * pending reminders if `key` is undefined.
   */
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

/** A whole region, or one entity of it. */
export interface ReminderScope {
  readonly region: string;
  readonly entity?: string;
}

/** Where reminders are kept. Implement it to use another database. */
export interface ReminderStore {
  /**
   * Opens the store. Resolves with an id that is the same for every process that shares its data. No later call should
   * stay unsettled for much longer than `timeout` milliseconds.
   */
  open(options: { readonly timeout: number }): Promise<string>;
  /**
   * Makes all changes or none, in order for each entity. Resolves once they are durable, with the number of reminders
   * that each change has affected. A write that has rejected must not take effect after a later write.
   */
  write(changes: readonly StoreChange[]): Promise<number[]>;
  /** An entity's reminders in any state, in any order. */
  list(region: string, entity: string): Promise<StoredReminder[]>;
  /**
   * Up to `limit` pending reminders whose `nextAt` is at most `until`, earliest first. Those whose id is in `except`
   * are left out. So should those of the `crowded` be, or a backlog of theirs delays all other reminders.
   */
  due(
    until: number,
    limit: number,
    except: readonly string[],
    crowded?: readonly ReminderScope[],
  ): Promise<StoredReminder[]>;
  /** The earliest `nextAt` later than `after` among the pending reminders. */
  next(after: number): Promise<number | undefined>;
  countPending(): Promise<number>;
  /**
   * Deletes up to `limit` reminders that are not pending and whose `nextAt` is below `before`. Resolves with their
   * number.
   */
  prune(before: number, limit: number): Promise<number>;
  close(): Promise<void>;
}
