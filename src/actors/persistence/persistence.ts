import { detached } from '../../probe/async-context.js';
import { checkKeys, checkNumber, kernelOf, type ActorSystem, type Kernel } from '../runtime/extension.js';
import { JournalAccess, journals } from './journal-access.js';
import { Journal } from './journals/journal.js';
import { sqliteJournal } from './journals/sql-journal.js';

/** The options of `startPersistence()`. */
export interface PersistenceOptions {
  /** By default `sqliteJournal('actorscope-journal.db')`. */
  storage?: Journal | undefined;
  /** Milliseconds for one call of the journal. Default 5,000. */
  storageTimeout?: number | undefined;
  /** After how many events an actor that has `snapshot()` gets a new one. Default 100, or `Infinity`. */
  snapshotEvery?: number | undefined;
}

const MAX_TIMEOUT = 3_600_000;
const starting = new WeakSet<Kernel>();

async function start(system: Kernel, options: PersistenceOptions): Promise<void> {
  if (options instanceof Journal)
    throw new TypeError('startPersistence() takes the journal as an option: startPersistence(system, { storage }).');
  checkKeys('startPersistence()', options, ['storage', 'storageTimeout', 'snapshotEvery']);
  const { storage = sqliteJournal('actorscope-journal.db'), storageTimeout = 5000, snapshotEvery = 100 } = options;
  checkNumber('storageTimeout', storageTimeout, { least: 1, most: MAX_TIMEOUT });
  checkNumber('snapshotEvery', snapshotEvery, { least: 1, whole: true, infinite: true });
  const store = Journal.storeOf(storage);
  if (store === undefined) throw new TypeError('storage takes a journal, such as sqliteJournal("journal.db").');
  await store.open({ timeout: storageTimeout });
  const journal = new JournalAccess(system, store, storageTimeout, snapshotEvery);
  if (system.phase === 'stopping') {
    await journal.close();
    throw new Error('The system was terminated while its journal was being opened.');
  }
  journals.set(system, journal);
  system.afterActors.add(() => journal.close());
}

/** Opens the journal for the system's persistent actors. It is closed when the system has terminated. */
export async function startPersistence(system: ActorSystem, options: PersistenceOptions = {}): Promise<void> {
  const kernel = kernelOf(system, 'startPersistence');
  if (starting.has(kernel) || journals.has(kernel)) throw new Error(`"${kernel.name}" has its journal already.`);
  starting.add(kernel);
  await detached(() => start(kernel, options)).finally(() => starting.delete(kernel));
}
