import type { ObservedSystem } from '../../probe/observed.js';
import { load } from '../../settings/load.js';
import type { InstrumentOptions } from '../../settings/schema/schema.js';
import { ensureContextManager } from '../context/active.js';
import { checkedLogger } from '../logging/loggers.js';
import { rebaseLoggers } from './logger-for.js';
import { observers, SystemObserver } from './observer.js';

/** Gives the system a probe, or its probe new settings. Throws, and changes nothing, on a bad setting. */
export function instrumentSystem(system: ObservedSystem, options: InstrumentOptions | undefined): void {
  const loaded = load(options, { system: system.name });
  const logger = checkedLogger(loaded.settings.logger);
  ensureContextManager();
  rebaseLoggers(system, logger);
  const observer = observers.get(system);
  if (observer === undefined) observers.set(system, new SystemObserver(system, loaded));
  else observer.reconfigure(loaded);
}

export function uninstrumentSystem(system: ObservedSystem): void {
  observers.get(system)?.detach();
  observers.delete(system);
}
