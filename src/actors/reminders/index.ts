export type { Reminder, ReminderClient } from './client.js';
export { deliveryOf, type Delivery } from './delivery.js';
export { memoryStore } from './stores/memory-store.js';
export type { RemindersOptions } from './options.js';
export { postgresStore, type PostgresStoreOptions } from './stores/postgres-store.js';
export { startReminders, type Reminders } from './reminders.js';
export { sqliteStore, type SqliteStoreOptions } from './stores/sqlite-store.js';
export type { ReminderScope, ReminderState, ReminderStore, StoreChange, StoredReminder } from './stores/store.js';
