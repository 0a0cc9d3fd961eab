import type { ObservedActor } from '../observed.js';

/** `conflict` means that the journal has refused it, because of another writer. */
export type JournalOutcome = 'ok' | 'conflict' | 'error';

/** For a runtime whose actors keep their state as events in a journal. A probe never gets an event's contents. */
export interface Persistence {
  /** Call it in the context of whatever has led to the operation. */
  began(operation: 'persist' | 'recover', actor: ObservedActor, id: string): JournalProbe | undefined;
  /** `bytes` is undefined for a snapshot that has failed. */
  snapshotTaken(actor: ObservedActor, bytes: number | undefined): void;
}

export interface JournalProbe {
  /** `events` have been written or replayed, and `sequence` is the number of the actor's last one. */
  ended(outcome: JournalOutcome, events: number, sequence: number, error?: unknown): void;
}
