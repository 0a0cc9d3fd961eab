import { show } from '../../diagnostics/show.js';
import type { Cluster } from '../cluster/index.js';
import { checkKeys, checkNumber, type ActorRef } from '../runtime/extension.js';
import type { ReminderStore } from './stores/store.js';

/** Durations are milliseconds. */
export interface RemindersOptions {
  /** By default the SQLite file `actorscope-reminders.db` in the working directory. */
  storage?: ReminderStore | undefined;
  /** One node then delivers for all, to the entities of the cluster's regions. All nodes need the same storage. */
  cluster?: Cluster | undefined;
  /** Regions of your own: for each name, a function that finds the actor for an entity's id. */
  regions?: Readonly<Record<string, (id: string) => ActorRef<never> | undefined>> | undefined;
  /**
   * The longest time between two polls of the store, and so how late a reminder that another process has scheduled may
   * be. Default 1,000.
   */
  maxSlippage?: number | undefined;
  /** How long one call of the store may take. Default 5,000. */
  storageTimeout?: number | undefined;
  /** How long a reminder may wait in a mailbox, and then again how long its handler may take. Default 60,000. */
  deliveryTimeout?: number | undefined;
  /** After this many failed attempts, the reminder has failed for good. Default 3. */
  maxAttempts?: number | undefined;
  /** Whether a recurring reminder goes on with its next occurrence after one has failed for good. Default false. */
  continueAfterFailure?: boolean | undefined;
  /** The pause after the first failed attempt. It doubles with each further one, up to an hour. Default 30,000. */
  retryBackoff?: number | undefined;
  /** How often reminders that have ended are deleted. Default 12 hours. */
  pruneInterval?: number | undefined;
  /** How long a reminder is kept after it has ended. Default 30 days. `Infinity` keeps it for ever. */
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

export type Timing = typeof DEFAULTS & { readonly continueAfterFailure: boolean };

export function timingOf(options: RemindersOptions): Timing {
  checkKeys('startReminders()', options, [
    'storage',
    'cluster',
    'regions',
    'continueAfterFailure',
    ...Object.keys(DEFAULTS),
  ]);
  const { continueAfterFailure = false } = options;
  if (typeof continueAfterFailure !== 'boolean')
    throw new TypeError(`continueAfterFailure is true or false, not ${show(continueAfterFailure)}.`);
  const timing = { ...DEFAULTS, continueAfterFailure };
  for (const key of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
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
