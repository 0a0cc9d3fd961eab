import { availableParallelism } from 'node:os';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ResourceLimits } from 'node:worker_threads';
import { warnOnce } from '../../diagnostics/faults.js';
import { show } from '../../diagnostics/show.js';
import { cloneableSettings } from '../../diagnostics/cloneable.js';
import { checkKeys, checkNumber, type RouterOptions, type SpawnOptions } from '../runtime/extension.js';
import type { SpawnRequest } from './calls.js';

/** The options of `startThreads()`. */
export interface ThreadsOptions {
  /** How many worker threads there are. By default one fewer than the processor has cores, and at least one. */
  size?: number | undefined;
  /** The limits of each thread's memory, as a `Worker` of Node.js takes them. */
  resourceLimits?: ResourceLimits | undefined;
  /** For a bundled application: the bundle of a file that imports `actorscope/threads/worker`. */
  worker?: URL | string | undefined;
}

/** The options of `threads.spawn()`. */
export interface ThreadSpawnOptions extends SpawnOptions {
  /** The name under which the module exports the actor's class. By default it is the default export. */
  export?: string | undefined;
  /** What the constructor is called with. They go by structured clone, and may hold refs. */
  args?: readonly unknown[] | undefined;
  /** The thread to run on, counted from 0. By default the one with the fewest actors. */
  thread?: number | undefined;
}

/** The options of `threads.spawnRouter()`. */
export interface ThreadRouterOptions<Message = unknown> extends ThreadSpawnOptions, RouterOptions<Message> {}

export const THREAD_KEYS = ['export', 'args', 'thread'];
const MAX_THREADS = 256;
const LIMITS = ['maxYoungGenerationSizeMb', 'maxOldGenerationSizeMb', 'codeRangeSizeMb', 'stackSizeMb'] as const;

/** Returns the number of threads. */
export function checkThreadsOptions(options: ThreadsOptions): number {
  checkKeys('startThreads()', options, ['size', 'resourceLimits', 'worker']);
  checkNumber('The size of startThreads()', options.size, { least: 1, most: MAX_THREADS, whole: true });
  checkKeys('resourceLimits', options.resourceLimits, LIMITS);
  for (const key of LIMITS) checkNumber(`resourceLimits.${key}`, options.resourceLimits?.[key], { least: 1 });
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (options.resourceLimits?.maxOldGenerationSizeMb !== undefined && /--max[-_]old[-_]space[-_]size/.test(flags))
    warnOnce(
      'Node.js gives each thread the heap of --max-old-space-size, and ignores resourceLimits.maxOldGenerationSizeMb',
    );
  return options.size ?? Math.min(MAX_THREADS, Math.max(1, availableParallelism() - 1));
}

export function checkPlacement({ export: name, args, thread }: ThreadSpawnOptions, threads: number): void {
  if (name !== undefined && typeof name !== 'string') throw new TypeError(`export must be a name, not ${show(name)}.`);
  if (args !== undefined && !Array.isArray(args)) throw new TypeError(`args must be an array, not ${show(args)}.`);
  checkNumber('thread', thread, { least: 0, most: threads - 1, whole: true });
}

/** A relative path is refused, because nothing here knows the file that it was written in. */
export function moduleUrl(what: string, given: unknown): string {
  if (typeof (given as Partial<URL> | undefined)?.href === 'string') return (given as URL).href;
  if (typeof given === 'string' && isAbsolute(given)) return pathToFileURL(given).href;
  if (typeof given === 'string' && given.startsWith('file:')) return given;
  throw new TypeError(
    `${what} takes a module's URL or absolute path, as in new URL('./my-actor.js', import.meta.url), not ${show(given)}.`,
  );
}

export function optionsForWorker(options: SpawnOptions): Pick<SpawnRequest, 'options' | 'asksStrategy'> {
  const { dispatcher, mailbox, supervisor } = options;
  const asksStrategy = typeof supervisor === 'object' && typeof supervisor.strategy === 'function';
  const telemetry = cloneableSettings(options.telemetry, 'telemetry') as SpawnOptions['telemetry'];
  return {
    options: {
      dispatcher,
      mailbox,
      telemetry,
      supervisor: asksStrategy ? { ...supervisor, strategy: undefined } : supervisor,
    },
    asksStrategy,
  };
}
