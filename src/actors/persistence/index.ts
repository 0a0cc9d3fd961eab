export { JournalError } from './journal-error.js';
export type { Journal } from './journals/journal.js';
export { memoryJournal } from './journals/memory-journal.js';
export {
  postgresJournal,
  sqliteJournal,
  type PostgresJournalOptions,
  type SqliteJournalOptions,
} from './journals/sql-journal.js';
export { startPersistence, type PersistenceOptions } from './persistence.js';
export { PersistentActor } from './persistent-actor.js';
