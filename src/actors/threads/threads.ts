import { scheduleDetached } from '../../probe/async-context.js';
import { realClock } from '../../probe/clock.js';
import type { SystemProbe } from '../../probe/probe.js';
import { clearInterval, setInterval } from '../../probe/real-timers.js';
import {
  checkRouter,
  checkSpawn,
  kernelOf,
  ROUTER_KEYS,
  RouterCell,
  SPAWN_KEYS,
  type ActorRef,
  type ActorSystem,
  type Kernel,
  type RouterOptions,
  type StartedThreads,
} from '../runtime/extension.js';
import { FORWARDED } from './calls.js';
import { launcher } from './launch.js';
import {
  checkPlacement,
  checkThreadsOptions,
  moduleUrl,
  THREAD_KEYS,
  type ThreadRouterOptions,
  type ThreadSpawnOptions,
  type ThreadsOptions,
} from './options.js';
import { sharedIntegers } from './progress.js';
import { ThreadCell, type ActorSource } from './thread-cell.js';
import { Thread } from './thread.js';

/** Milliseconds after which the main thread lets go of a message whose handler has begun. */
const TRIM_INTERVAL = 250;

/** A system's worker threads. They end when the system is terminated, and keep the process alive until then. */
export interface Threads {
  readonly size: number;
  /**
   * Starts an actor under `/user`, from the class that a module exports. Resolves when its constructor has returned, and
   * rejects if that throws.
   */
  spawn<Message = unknown>(module: URL | string, options?: ThreadSpawnOptions): Promise<ActorRef<Message>>;
  /** Starts `size` such actors behind one ref, spread over the threads. The router itself is on the calling thread. */
  spawnRouter<Message = unknown>(
    module: URL | string,
    options: ThreadRouterOptions<Message>,
  ): Promise<ActorRef<Message>>;
}

/** The runtime's checks want a factory. */
const NO_FACTORY = (): void => {};

class Pool implements StartedThreads {
  readonly all: Thread[];
  readonly #trimming: NodeJS.Timeout;

  constructor(
    private readonly system: Kernel,
    options: ThreadsOptions,
  ) {
    const size = checkThreadsOptions(options);
    const launch = launcher(options);
    const wanted = sharedIntegers(FORWARDED.length);
    system.events.changed = () =>
      FORWARDED.forEach((type, index) => Atomics.store(wanted, index, Number(system.events.wants(type))));
    system.events.changed();
    this.all = Array.from({ length: size }, (_, number) => new Thread(system, number, launch, wanted));
    this.#trimming = scheduleDetached(() => setInterval(() => this.#trim(), TRIM_INTERVAL).unref());
  }

  observeWith(probe: SystemProbe | undefined): void {
    for (const thread of this.all) thread.observeWith(probe);
  }

  readMailboxes(): void {
    for (const thread of this.all) thread.readMailboxes();
  }

  async spawn<Message>(module: unknown, options: ThreadSpawnOptions = {}): Promise<ActorRef<Message>> {
    const { system } = this;
    checkSpawn(NO_FACTORY, options, 'spawn()', [...SPAWN_KEYS, ...THREAD_KEYS]);
    const source = await this.#load('spawn()', module, options);
    const cell = new ThreadCell(system.user, system.nameFor(options), options, source, this.#threadFor(options));
    await cell.constructed;
    return cell.ref;
  }

  async spawnRouter<Message>(module: unknown, options: ThreadRouterOptions<Message>): Promise<ActorRef<Message>> {
    const { system } = this;
    checkRouter(NO_FACTORY, options, [...ROUTER_KEYS, ...THREAD_KEYS]);
    const source = await this.#load('spawnRouter()', module, options);
    const routees: ThreadCell[] = [];
    // Each thread gets one routee before any gets a second, however many other actors it has.
    const order = this.all.toSorted((one, other) => one.actors - other.actors);
    const router = new RouterCell(
      system.user,
      system.nameFor(options),
      (parent, name, own) => {
        const thread = options.thread === undefined ? order[routees.length % order.length]! : this.all[options.thread]!;
        routees.push(new ThreadCell(parent, name, own, source, thread));
        return routees.at(-1)!;
      },
      options as RouterOptions,
    );
    await Promise.all(routees.map(({ constructed }) => constructed)).catch((error: unknown) => {
      router.stop();
      throw error;
    });
    return router.ref;
  }

  readonly end = async (): Promise<void> => {
    clearInterval(this.#trimming);
    await Promise.all(this.all.map((thread) => thread.end()));
  };

  #threadFor({ thread }: ThreadSpawnOptions): Thread {
    return this.all[thread ?? -1] ?? this.all.reduce((best, other) => (other.actors < best.actors ? other : best));
  }

  /** The name of the class decides the actor's settings, so it has to be known before the actor exists. */
  async #load(caller: string, module: unknown, options: ThreadSpawnOptions): Promise<ActorSource> {
    const source = { url: moduleUrl(caller, module), export: options.export ?? 'default' };
    checkPlacement(options, this.all.length);
    if (this.system.user.stopping) throw new Error(`${caller} was called on a system that has been terminated.`);
    const link = await this.#threadFor(options).link;
    return { ...source, args: options.args ?? [], className: await link.call('load', source) };
  }

  #trim(): void {
    for (const { withBacklog } of this.all)
      for (const cell of withBacklog) if (cell.readMailbox() === 0) withBacklog.delete(cell);
  }
}

/** Starts worker threads for the system's actors. Resolves when all of them are ready. */
export async function startThreads(system: ActorSystem, options: ThreadsOptions = {}): Promise<Threads> {
  const kernel = kernelOf(system, 'startThreads');
  if (kernel.threads !== undefined || kernel.forwardFailure !== undefined)
    throw new Error(`"${kernel.name}" has threads already. Call startThreads() once, where the system was made.`);
  if (kernel.clock !== realClock)
    throw new Error('startThreads() takes a system without the option "clock": a clock cannot move other threads.');
  const pool = (kernel.threads = new Pool(kernel, options));
  kernel.afterActors.add(pool.end);
  try {
    await Promise.all(pool.all.map(({ link }) => link));
  } catch (error) {
    await pool.end();
    kernel.afterActors.delete(pool.end);
    kernel.threads = undefined;
    throw error;
  }
  return {
    size: pool.all.length,
    spawn: (module, spawnOptions) => pool.spawn(module, spawnOptions),
    spawnRouter: (module, routerOptions) => pool.spawnRouter(module, routerOptions),
  };
}
