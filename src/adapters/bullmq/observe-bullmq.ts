import { loggerFor } from '../../index.js';
import { observeSystem, type AdapterSystem, type ObserveOptions } from '../adapter/index.js';
import { Depth } from './depth.js';
import type { FlowProducer, Named, Queue, Worker } from './library.js';
import { observeFlowProducer, observeQueue } from './producers.js';
import { prefixOf, QueueActor } from './queue-actor.js';
import { observeWorker, type JobMessage } from './worker.js';

/** The options of `observeBullMQ()`. */
export type BullMQOptions = ObserveOptions & {
  /** The `actor_system` label. The default is `bullmq`. */
  system?: string | undefined;
};

/** A BullMQ `Queue`, `Worker` or `FlowProducer`. */
export interface BullMQTarget {
  waitUntilReady(): Promise<unknown>;
  close(): Promise<void>;
}

/** Observes the queues and workers that it is given. It comes from `observeBullMQ()`. */
export interface BullMQObserver {
  /** For `loggerFor`, `metricsFor`, `explain` and `instrument`. Its `close()` ends the observation. */
  readonly system: AdapterSystem;
  /**
   * Returns `target`. A `Queue` or `FlowProducer` then sends the caller's context with each job, and a `Worker`'s jobs are
   * measured and run in that context. Call it as you construct a worker, before it can take a job.
   */
  observe<Target extends BullMQTarget>(target: Target): Target;
  /**
   * Reports the jobs that wait in a `Queue` as its mailbox size, until it closes, and returns it. Call it in one process
   * for each queue: all would report the same jobs, and a sum would count them several times.
   */
  reportDepth<Target extends BullMQTarget>(queue: Target): Target;
}

/** A second layer of wrappers would count each job twice. */
const observers = new WeakMap<object, BullMQObserver>();

function has(target: unknown, method: string): boolean {
  return typeof (Object(target) as Record<string, unknown>)[method] === 'function';
}

const isQueue = (target: unknown): target is Queue => has(target, 'addBulk') && has(target, 'getJobCountByTypes');
const isFlowProducer = (target: unknown): target is FlowProducer => has(target, 'addBulk') && has(target, 'getFlow');
const isWorker = (target: unknown): target is Worker => has(target, 'getNextJob');

/** Observes each BullMQ queue as an actor, with its jobs as messages. Throws a `SettingsError` on a bad setting. */
export function observeBullMQ(options: BullMQOptions = {}): BullMQObserver {
  if (typeof options !== 'object' || options === null || has(options, 'waitUntilReady'))
    throw new TypeError('observeBullMQ() takes an object of options. Give queues and workers to its observe().');
  const { system: name = 'bullmq', ...settings } = options;
  const system = observeSystem(name, settings);
  const actors = new Map<string, QueueActor>();
  const warn = (text: string, err?: unknown): void => loggerFor(system).warn({ err }, '%s', `actorscope: ${text}`);

  function actorOf(target: Named): QueueActor {
    const key = `${prefixOf(target) ?? ''}:${target.name}`;
    if (!actors.has(key)) actors.set(key, new QueueActor(system, target, () => actors.delete(key)));
    return actors.get(key)!;
  }

  /** The message type of the built-in metrics, for ours. The system reports a `messageType` function that throws. */
  function labelOf(message: JobMessage): string {
    try {
      const type = settings.messageType?.(message);
      return typeof type === 'string' && type !== '' ? type : message.type;
    } catch {
      return message.type;
    }
  }

  function attach(target: unknown): void {
    if (isWorker(target)) {
      if (!has(target, 'callProcessJob'))
        warn(`the worker of ${target.name} cannot be observed in this version of BullMQ. Use version 5 or 6`);
      else if (!has(target, 'processFn'))
        warn(
          `the worker of ${target.name} has no processor, and jobs from getNextJob() are not observed. Use actorscope/adapter for those`,
        );
      else if (target.closing === undefined) observeWorker(actorOf(target), target, labelOf);
    } else if (isQueue(target) || isFlowProducer(target)) {
      // With telemetry of its own, BullMQ sends the context itself.
      if (target.opts.telemetry) return;
      if (isQueue(target)) observeQueue(system, target);
      else observeFlowProducer(system, target);
    } else {
      throw new TypeError('observe() takes a Queue, a Worker or a FlowProducer of BullMQ.');
    }
  }

  const observer: BullMQObserver = {
    system,

    observe(target) {
      const earlier = observers.get(target);
      if (earlier === undefined) {
        attach(target);
        observers.set(target, observer);
      } else if (earlier !== observer) {
        warn('a queue or worker was given to a second observer, and stays with the first. Call observeBullMQ() once');
      }
      return target;
    },

    reportDepth(queue) {
      if (!isQueue(queue)) throw new TypeError('reportDepth() takes a Queue of BullMQ.');
      actorOf(queue).reportDepth(new Depth(queue, warn));
      return queue;
    },
  };
  return observer;
}
