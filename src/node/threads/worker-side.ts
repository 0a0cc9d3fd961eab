/** On a worker of `startThreads()`, observes its system with the settings of the main thread's. */
import { BroadcastChannel, threadId } from 'node:worker_threads';
import { fault } from '../../diagnostics/faults.js';
import type { WorkerObserver } from '../../probe/capabilities/threads.js';
import type { ObservedSystem } from '../../probe/observed.js';
import { inherited } from '../../settings/load.js';
import { blockWatch } from '../../telemetry/instrument/blocks/block-watch.js';
import { instrumentAs, uninstrumentSystem } from '../../telemetry/instrument/instrument.js';
import { channelOf, type WorkerConfig } from '../../telemetry/instrument/threads/protocol.js';
import type { AnyLogger } from '../../telemetry/logging/pino-internals.js';
import { forwardingLogger } from './line-forwarder.js';
import { MainLink } from './main-link.js';

let link: MainLink | undefined;
let version: number | undefined;
let logger: AnyLogger | undefined;

function observe(system: ObservedSystem, given: unknown): void {
  const config = given as WorkerConfig;
  try {
    blockWatch.byDefault = false;
    (link ??= new MainLink(new BroadcastChannel(channelOf(threadId)), config)).follow(config);
    if (config.system === undefined) {
      uninstrumentSystem(system);
    } else if (config.system.version !== version) {
      logger = config.logger && forwardingLogger(config.logger, link.outbox);
      instrumentAs(system, inherited(config.system.layers, system.name, logger));
    }
    version = config.system?.version;
    if (logger !== undefined && config.logger !== undefined) logger.level = config.logger.level;
  } catch (error) {
    fault('settings', "a worker thread could not take the main thread's settings", error);
  }
}

export const workerObserver: WorkerObserver = { observe, flush: () => link?.flush() };
