import {
  admit,
  Journal,
  type Change,
  type Head,
  type JournalStore,
  type Page,
  type Refusal,
  type Snapshot,
} from './journal.js';

interface Stream extends Head {
  readonly events: string[];
  snapshot?: Snapshot;
}

class MemoryStore implements JournalStore {
  readonly #streams = new Map<string, Stream>();

  async open(): Promise<void> {}

  write(changes: readonly Change[]): Promise<Refusal[]> {
    return Promise.resolve(changes.map((change) => this.#make(change)));
  }

  read(id: string, after: number | 'snapshot', limit: number): Promise<Page> {
    const stream = this.#streams.get(id);
    const snapshot = after === 'snapshot' ? stream?.snapshot : undefined;
    const from = after === 'snapshot' ? (snapshot?.sequence ?? 0) : after;
    const events = stream?.events.slice(from, from + limit) ?? [];
    const numbered = events.map((event, index) => ({ sequence: from + index + 1, event }));
    return Promise.resolve({ snapshot, last: stream?.sequence, events: numbered });
  }

  async close(): Promise<void> {}

  #make(change: Change): Refusal {
    const stream: Stream = this.#streams.get(change.id) ?? { sequence: 0, token: 0, events: [] };
    this.#streams.set(change.id, stream);
    if (change.type === 'snapshot') {
      const { sequence, state } = change;
      if (sequence > (stream.snapshot?.sequence ?? 0)) stream.snapshot = { sequence, state };
      return undefined;
    }
    const head = { sequence: stream.sequence, token: stream.token };
    const refusal = admit(head, change);
    Object.assign(stream, head);
    if (refusal === undefined && change.type === 'append') stream.events.push(...change.events);
    return refusal;
  }
}

/** Keeps events for as long as the result lives, which may be given to several systems. It is for tests. */
export function memoryJournal(): Journal {
  return new Journal(new MemoryStore());
}
