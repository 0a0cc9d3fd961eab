import { realClock } from '../../probe/clock.js';
import type { Kernel } from '../runtime/extension.js';
import { StoreAccess } from '../sql/store-access.js';
import type { ReminderStore, StoreChange } from './stores/store.js';

export class ReminderAccess extends StoreAccess<ReminderStore, StoreChange, number> {
  constructor(system: Kernel, store: ReminderStore, timeout: number) {
    const closed = 'The reminders have ended with their system.';
    super(system, store, timeout, {
      name: 'store of reminders',
      changes: 'changes to reminders',
      closed,
      largestBatch: 128,
    });
  }

  /** Milliseconds since 1970. The time of a test clock is taken as such. */
  now(): number {
    return this.system.clock === realClock ? Date.now() : Math.floor(this.system.clock.now());
  }
}
