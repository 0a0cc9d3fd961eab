import type { ObservableSystem, XStateActorRef } from '../../probe/observed.js';
import { load } from '../../settings/load.js';
import type { InstrumentOptions } from '../../settings/schema/schema.js';
import { ensureContextManager } from '../context/active.js';
import { checkedLogger } from '../logging/loggers.js';
import { rebaseLoggers } from './logger-for.js';
import { observers, SystemObserver } from './observer.js';
import { systemBehind } from './observers.js';

/**
 * Turns on metrics, spans and log context for every actor of `system`, present and future, and returns it.
 * A second call replaces the first one's options. Throws a `SettingsError`, and changes nothing, on a bad setting.
 */
export function instrument<System extends ObservableSystem>(system: System, options?: InstrumentOptions): System {
  const observed = systemBehind(system, 'instrument');
  const loaded = load(options, { system: observed.name });
  const logger = checkedLogger(loaded.settings.logger);
  ensureContextManager();
  rebaseLoggers(observed, logger);
  const observer = observers.get(observed);
  if (observer === undefined) observers.set(observed, new SystemObserver(observed, loaded));
  else observer.reconfigure(loaded);
  return system;
}

/** Undoes `instrument()`, and removes the system's series. Its loggers go on writing where they did. */
export function uninstrument<System extends ObservableSystem | XStateActorRef>(system: System): System {
  const observed = systemBehind(system, 'uninstrument');
  observers.get(observed)?.detach();
  observers.delete(observed);
  return system;
}
