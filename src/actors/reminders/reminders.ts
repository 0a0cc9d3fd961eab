import { detached } from '../../probe/async-context.js';
import type { ObservedReminders } from '../../probe/observed.js';
import {
  Actor,
  kernelOf,
  type ActorRef,
  type ActorSystem,
  type JoinedCluster,
  type Kernel,
} from '../runtime/extension.js';
import { checkName, clientFor, type ClientServices, type ReminderClient } from './client.js';
import { ReminderDelivery, type Recipients } from './delivery.js';
import { timingOf, type RemindersOptions, type Timing } from './options.js';
import { ReminderPoller } from './poller.js';
import { ReminderAccess } from './store-access.js';
import { sqliteStore } from './stores/sqlite-store.js';

/** Timed messages that outlive the process. Their delivery stops when the system terminates. */
export interface Reminders {
  clientFor<Message = unknown>(region: string, entity: string): ReminderClient<Message>;
}

const OTHER_STORE = 'Another node keeps its reminders in another store. All nodes of a cluster need the same one.';

/** The cluster singleton that runs the poller, so that only one node delivers. Its class name shows in telemetry. */
class ReminderScheduler extends Actor {
  constructor(private readonly service: ReminderService) {
    super();
  }

  override preStart(): void {
    this.service.startPoller();
  }

  override postStop(): Promise<void> {
    return this.service.stopPoller();
  }

  receive(): void {
    this.context.unhandled();
  }
}

/**
 * One system's reminders. It finds their recipients, starts and stops the poller, and gives its status to the probe.
 */
class ReminderService implements ClientServices, Recipients, ObservedReminders {
  readonly #delivery: ReminderDelivery;
  #poller: ReminderPoller | undefined;

  constructor(
    readonly system: Kernel,
    readonly storeAccess: ReminderAccess,
    private readonly regions: ReadonlyMap<string, (id: string) => ActorRef<never> | undefined>,
    private readonly cluster: JoinedCluster | undefined,
    private readonly timing: Timing,
  ) {
    this.#delivery = new ReminderDelivery(system, storeAccess, this, timing);
  }

  get scheduler(): ObservedReminders['scheduler'] {
    return this.#poller?.status;
  }

  get storageErrors(): number {
    return this.storeAccess.errors;
  }

  get failures(): ObservedReminders['failures'] {
    return this.#delivery.failures;
  }

  find(region: string, id: string): ActorRef<never> | undefined {
    return this.regions.has(region) ? this.regions.get(region)!(id) : this.cluster?.entityIn(region, id);
  }

  isSharded(region: string): boolean {
    return !this.regions.has(region);
  }

  hasRegion(region: string): boolean {
    return this.regions.has(region) || this.cluster?.entityIn(region, 'any') !== undefined;
  }

  scheduled(dueAt: number): void {
    this.#poller?.wake(dueAt);
  }

  startPoller(): void {
    if (this.system.phase !== 'stopping')
      this.#poller ??= new ReminderPoller(this.system, this.storeAccess, this.#delivery, this.timing);
  }

  async stopPoller(): Promise<void> {
    const poller = this.#poller;
    this.#poller = undefined;
    await poller?.stop();
  }
}

const starting = new WeakSet<Kernel>();

async function start(system: Kernel, options: RemindersOptions): Promise<Reminders> {
  const timing = timingOf(options);
  const { storage = sqliteStore('actorscope-reminders.db'), cluster: given } = options;
  const regions = new Map(Object.entries(options.regions ?? {}));
  const { cluster } = system;
  if (typeof storage?.open !== 'function')
    throw new TypeError('storage takes a store, such as sqliteStore("reminders.db").');
  if ([...regions.values()].some((find) => typeof find !== 'function'))
    throw new TypeError("Each of regions is a function from an entity's id to its actor.");
  if (given === undefined && regions.size === 0) throw new TypeError('startReminders() needs regions, or a cluster.');
  if (given !== undefined && (cluster === undefined || given?.self?.name !== cluster.node))
    throw new TypeError('cluster must be the one that this system has joined.');

  const id = await storage.open({ timeout: timing.storageTimeout });
  const storeAccess = new ReminderAccess(system, storage, timing.storageTimeout);
  const service = new ReminderService(system, storeAccess, regions, given && cluster, timing);
  try {
    if (given !== undefined)
      await cluster!.ownSingleton('reminders', () => new ReminderScheduler(service), id, OTHER_STORE);
    if (system.phase === 'stopping') throw new Error('The system was terminated while its reminders started.');
  } catch (error) {
    await storeAccess.close();
    throw error;
  }
  if (given === undefined) service.startPoller();
  system.reminders = service;
  system.beforeTermination.add(() => service.stopPoller());
  // The store closes after the actors have stopped, because they may use their reminders while they stop.
  system.afterActors.add(() => storeAccess.close());
  return {
    clientFor(region, entity) {
      checkName("A region's name", region);
      checkName("An entity's id", entity);
      return clientFor(service, region, entity);
    },
  };
}

/** Opens the store, and begins to deliver what is due: at least once, and never early. */
export async function startReminders(system: ActorSystem, options: RemindersOptions): Promise<Reminders> {
  const kernel = kernelOf(system, 'startReminders');
  if (starting.has(kernel) || kernel.reminders !== undefined)
    throw new Error(`"${kernel.name}" has its reminders already.`);
  starting.add(kernel);
  return detached(() => start(kernel, options ?? {})).finally(() => starting.delete(kernel));
}
