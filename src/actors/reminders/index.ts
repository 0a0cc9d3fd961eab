export type { Reminder, ReminderClient } from './client.js';
export { deliveryOf, type Delivery } from './courier.js';
export { memoryStore } from './memory-store.js';
export type { RemindersOptions } from './options.js';
export { postgresStore, type PostgresStoreOptions } from './postgres-store.js';
export { startReminders, type Reminders } from './reminders.js';
export { sqliteStore, type SqliteStoreOptions } from './sqlite-store.js';
export type { ReminderState, ReminderStore, StoreChange, StoredReminder } from './store.js';
