import type { Cluster } from '../cluster/index.js';
import { checkKeys, checkNumber, type ActorRef } from '../runtime/extension.js';
import type { ReminderStore } from './stores/store.js';

/** Durations are milliseconds. */
export interface RemindersOptions {
  /** By default the SQLite file `actorscope-reminders.db` in the working directory. */
  storage?: ReminderStore | undefined;
  /** One node then delivers for all, to the entities of the cluster's regions. All nodes need the same storage. */
  cluster?: Cluster | undefined;
  /** Regions of your own: for each name, the way from an entity's id to its actor. */
  regions?: Readonly<Record<string, (id: string) => ActorRef<never> | undefined>> | undefined;
  /** The longest between two looks at the store, and so how late one from another process may be. Default 1,000. */
  maxSlippage?: number | undefined;
  /** For one call of the store. Default 5,000. */
  storageTimeout?: number | undefined;
  /** For a handler, and before that for the wait in its mailbox. Default 60,000. */
  deliveryTimeout?: number | undefined;
  /** After this many failed tries, the reminder has failed. Default 3. */
  maxAttempts?: number | undefined;
  /** The pause after the first failed try. It doubles with each, up to an hour. Default 30,000. */
  retryBackoff?: number | undefined;
  /** How often reminders that have ended are deleted. Default 12 hours. */
  pruneInterval?: number | undefined;
  /** How long after their end. Default 30 days, or `Infinity`. */
  pruneOlderThan?: number | undefined;
}

const HOUR = 3_600_000;
const DEFAULTS = {
  maxSlippage: 1000,
  storageTimeout: 5000,
  deliveryTimeout: 60_000,
  maxAttempts: 3,
  retryBackoff: 30_000,
  pruneInterval: 12 * HOUR,
  pruneOlderThan: 30 * 24 * HOUR,
};

export type Timing = typeof DEFAULTS;

export function timingOf(options: RemindersOptions): Timing {
  checkKeys('startReminders()', options, ['storage', 'cluster', 'regions', ...Object.keys(DEFAULTS)]);
  const timing = { ...DEFAULTS };
  for (const key of Object.keys(DEFAULTS) as (keyof Timing)[]) {
    const most = key === 'storageTimeout' ? HOUR : undefined;
    checkNumber(key, options[key], {
      least: 1,
      most,
      whole: true,
      infinite: key === 'maxAttempts' || key === 'pruneOlderThan',
    });
    timing[key] = options[key] ?? timing[key];
  }
  return timing;
}
