/** The events of one instance of a persistent actor: their recovery, their writing, and the snapshots. */
import { warn } from '../../diagnostics/faults.js';
import { immediate } from '../../diagnostics/outcome.js';
import type { JournalOutcome } from '../../probe/capabilities/persistence.js';
import { decodeMessage, encodeMessage, type Cell } from '../runtime/extension.js';
import type { JournalAccess } from './journal-access.js';
import { JournalError } from './journal-error.js';
import type { Refusal, Snapshot } from './journals/journal.js';

const KB = 1024;
const MAX_BYTES = { event: 256 * KB, call: 16 * KB * KB, snapshot: 16 * KB * KB };
const MAX_EVENTS_IN_CALL = 1000;
/** A page has as many events as would have filled this length on the page before. */
const PAGE = { first: 64, most: 1000, length: KB * KB };

/** The actor, as far as its state goes. */
export interface Stateful {
  apply(event: unknown): unknown;
  snapshot?(): unknown;
  restore?(state: unknown): unknown;
}

function encoded(what: string, value: unknown, limit: number): string {
  let text: string;
  try {
    text = encodeMessage(value);
  } catch (cause) {
    throw new TypeError(`${what} cannot be stored, as it is not a valid message. ${(cause as Error).message}`, {
      cause,
    });
  }
  if (text.length * 3 > limit && Buffer.byteLength(text) > limit)
    throw new RangeError(`${what} has ${Buffer.byteLength(text)} bytes, and the limit is ${limit}.`);
  return text;
}

/** Throws if they cannot be written. That is before any is, so the actor can go on. */
export function encodedEvents(events: readonly unknown[]): string[] {
  if (events.length > MAX_EVENTS_IN_CALL)
    throw new RangeError(`persist() takes up to ${MAX_EVENTS_IN_CALL} events, not ${events.length}.`);
  const texts = events.map((event) => encoded('An event', event, MAX_BYTES.event));
  const bytes = texts.length === 1 ? 0 : texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0);
  if (bytes > MAX_BYTES.call)
    throw new RangeError(`The events have ${bytes} bytes together, and the limit is ${MAX_BYTES.call}.`);
  return texts;
}

function outcomeOf(error: unknown): JournalOutcome {
  return error instanceof JournalError && ['conflict', 'fenced'].includes(error.reason) ? 'conflict' : 'error';
}

export class EventLog {
  /** The number of the last event that has been applied. */
  sequence = 0;
  /** Whether `apply`, `snapshot` or `restore` is running. */
  inState = false;
  #snapshotAt = 0;

  constructor(
    private readonly journal: JournalAccess,
    private readonly cell: Cell,
    private readonly actor: Stateful,
    private readonly id: string,
  ) {}

  /** Resolves with false if the actor has been told to stop before that was complete. */
  async recover(): Promise<boolean> {
    const { journal, cell, id } = this;
    const probe = cell.system.probe?.persistence?.began('recover', cell, id);
    let more = true;
    try {
      if (cell.ownership !== undefined || journal.isUncertain(id)) await this.#claim();
      let after: number | 'snapshot' = this.actor.restore === undefined ? 0 : 'snapshot';
      let committed = 0;
      for (let limit = PAGE.first; more && !cell.stopping; after = this.sequence) {
        const { snapshot, last, events } = await journal.read(id, after, limit);
        committed = last ?? committed;
        if (snapshot !== undefined && !this.#restore(snapshot)) continue;
        let length = 0;
        for (const { sequence, event } of events) {
          if (sequence !== this.sequence + 1) throw this.#nextIsMissing();
          this.#apply(event);
          length += event.length;
        }
        more = events.length === limit;
        if (!more && this.sequence < committed) throw this.#nextIsMissing();
        limit = Math.min(PAGE.most, 4 * limit, Math.ceil((limit * PAGE.length) / length));
      }
    } catch (error) {
      probe?.ended(outcomeOf(error), this.sequence - this.#snapshotAt, this.sequence, error);
      throw error;
    }
    probe?.ended('ok', this.sequence - this.#snapshotAt, this.sequence);
    if (!more) this.#snapshotIfDue();
    return !more;
  }

  /** `earlier` is the write that has to succeed first. After a rejection, the actor's state is not to be trusted. */
  async append(events: string[], earlier: Promise<void> | undefined): Promise<void> {
    const { cell, id } = this;
    const probe = cell.system.probe?.persistence?.began('persist', cell, id);
    try {
      if (earlier !== undefined) await earlier;
      const token = cell.ownership?.token;
      this.#check(await this.journal.write({ type: 'append', id, after: this.sequence, events, token }));
    } catch (error) {
      probe?.ended(outcomeOf(error), 0, this.sequence, error);
      throw error;
    }
    probe?.ended('ok', events.length, this.sequence + events.length);
    for (const event of events) this.#apply(event);
    this.#snapshotIfDue();
  }

  /** Returns false for a damaged snapshot. The events that it stands for are then replayed. */
  #restore({ state, sequence }: Snapshot): boolean {
    let decoded: unknown;
    try {
      decoded = decodeMessage(state);
    } catch {
      warn(`a snapshot of ${this.cell.className} cannot be read, so its recovery replays all events`);
      return false;
    }
    this.#call('restore', decoded);
    this.sequence = this.#snapshotAt = sequence;
    return true;
  }

  #nextIsMissing(): JournalError {
    return new JournalError('unreadable', `The journal lacks event ${this.sequence + 1} of "${this.id}".`);
  }

  async #claim(): Promise<void> {
    const { journal, id } = this;
    const { ownership } = this.cell;
    const claim = { type: 'claim', id, token: ownership?.token } as const;
    let refusal = await journal.write(claim);
    // No later owner can exist while this one's lease holds. So the cluster has lost its storage, and counts from 1 again.
    if (refusal !== undefined && ownership!.mayRun()) {
      warn(
        "the journal has a fencing token from another cluster, or from before this one lost NATS's storage. It is replaced",
      );
      refusal = await journal.write({ ...claim, over: refusal.token });
    }
    this.#check(refusal);
  }

  #check(refusal: Refusal): void {
    if (refusal === undefined) return;
    const cause =
      refusal.reason === 'fenced'
        ? 'A later owner in the cluster has taken it over.'
        : `The journal is at event ${refusal.sequence}, and this actor at ${this.sequence}. Is there another with the same persistenceId?`;
    throw new JournalError(refusal.reason, `Nothing was written for "${this.id}". ${cause}`);
  }

  /** It applies what has been stored, and not the caller's object, so that the state is the same after a recovery. */
  #apply(event: string): void {
    this.#call('apply', this.#decoded(event));
    this.sequence++;
  }

  #decoded(text: string): unknown {
    try {
      return decodeMessage(text);
    } catch {
      // The parser's error would quote the contents.
      throw new JournalError('unreadable', `Event ${this.sequence + 1} of "${this.id}" cannot be read.`);
    }
  }

  #call(method: keyof Stateful, argument?: unknown): unknown {
    let result: unknown;
    this.inState = true;
    try {
      result = this.actor[method]!(argument);
    } finally {
      this.inState = false;
    }
    if (!(result instanceof Promise)) return result;
    try {
      return immediate(result);
    } catch {
      throw new TypeError(`${method}() of ${this.cell.className} has returned a promise. It must not be async.`);
    }
  }

  /** A snapshot only saves time. So nobody waits for it, and its failure is not the actor's. */
  #snapshotIfDue(): void {
    const { cell, id, sequence } = this;
    if (this.actor.snapshot === undefined || sequence - this.#snapshotAt < this.journal.snapshotEvery) return;
    this.#snapshotAt = sequence;
    const write = async (): Promise<void> => {
      const taken = this.#call('snapshot');
      if (taken === undefined) throw new TypeError('snapshot() has returned nothing.');
      const state = encoded('The snapshot', taken, MAX_BYTES.snapshot);
      await this.journal.write({ type: 'snapshot', id, sequence, state });
      cell.system.probe?.persistence?.snapshotTaken(cell, Buffer.byteLength(state));
    };
    write().catch((error: unknown) => {
      cell.system.probe?.persistence?.snapshotTaken(cell, undefined);
      warn(`a snapshot of ${cell.className} has failed, so its recovery takes longer`, error);
    });
  }
}
