/** What a journal does, and the rules by which each accepts or refuses a change. */

export interface Snapshot {
  /** The number of the last event that is in it. */
  readonly sequence: number;
  readonly state: string;
}

/** `token` is the writer's fencing token. It is undefined outside a cluster. */
export type Change = { readonly id: string } & (
  | {
      readonly type: 'append';
      readonly after: number;
      readonly events: readonly string[];
      readonly token: number | undefined;
    }
  /**
   * Shuts out writers with a lower token, and waits for any write that is still being committed. It is refused if the
   * journal has a higher token, unless that is `over`.
   */
  | { readonly type: 'claim'; readonly token: number | undefined; readonly over?: number }
  | ({ readonly type: 'snapshot' } & Snapshot)
);

/** What a journal knows of one id: the number of its last event, and the highest token that it has seen. */
export interface Head {
  sequence: number;
  token: number;
}

/** Undefined for a change that has been made. */
export type Refusal = ({ readonly reason: 'conflict' | 'fenced' } & Readonly<Head>) | undefined;

export interface Page {
  /** Only on a first page. The events are then those after it. */
  readonly snapshot?: Snapshot | undefined;
  /** Only on a first page: the number of the last event that had been committed when the reading began. */
  readonly last?: number | undefined;
  readonly events: readonly { readonly sequence: number; readonly event: string }[];
}

export interface JournalStore {
  open(options: { readonly timeout: number }): Promise<unknown>;
  /** Makes the changes in order, in one commit. One that is refused does not affect the others. */
  write(changes: readonly Change[]): Promise<Refusal[]>;
  /** Up to `limit` events, oldest first. */
  read(id: string, after: number | 'snapshot', limit: number): Promise<Page>;
  close(): Promise<void>;
}

/** Where events are kept. It comes from `sqliteJournal()`, `postgresJournal()` or `memoryJournal()`. */
export class Journal {
  readonly #store: JournalStore;

  /** @internal */
  constructor(store: JournalStore) {
    this.#store = store;
  }

  /** @internal */
  static storeOf(journal: unknown): JournalStore | undefined {
    return journal instanceof Journal ? journal.#store : undefined;
  }
}

/** Updates `head` for a change that it accepts. */
export function admit(head: Head, change: Exclude<Change, { type: 'snapshot' }>): Refusal {
  const { token = head.token } = change;
  if (token < head.token && !(change.type === 'claim' && change.over === head.token))
    return { reason: 'fenced', ...head };
  if (change.type === 'append' && change.after !== head.sequence) return { reason: 'conflict', ...head };
  head.token = token;
  if (change.type === 'append') head.sequence += change.events.length;
  return undefined;
}
