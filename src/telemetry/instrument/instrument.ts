import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { checkForOtherBuilds } from '../../diagnostics/builds.js';
import { fault, inform, warn } from '../../diagnostics/faults.js';
import type { ObservedSystem } from '../../probe/observed.js';
import { load, type Loaded } from '../../settings/load.js';
import { kebab } from '../../settings/schema/nodes.js';
import { processShape } from '../../settings/schema/process-schema.js';
import type { InstrumentOptions } from '../../settings/schema/schema.js';
import { ensureContextManager } from '../context/active.js';
import { checkedLogger } from '../logging/loggers.js';
import { feedGlobalMeterProvider } from './global-meter-provider.js';
import { rebaseLoggers } from './logger-for.js';
import { observers, runningObservers, SystemObserver } from './observer.js';
import { watchSettingsFile } from './settings-watch.js';

/** Gives the system a probe, or its probe new settings. Throws, and changes nothing, on a bad setting. */
export function instrumentSystem(system: ObservedSystem, options: InstrumentOptions | undefined): void {
  const loaded = load(options, { system: system.name });
  instrumentAs(system, loaded);
  if (loaded.settings.watchFile) followFile(system, options, loaded);
}

export function instrumentAs(system: ObservedSystem, loaded: Loaded): void {
  const logger = checkedLogger(loaded.settings.logger);
  ensureContextManager();
  rebaseLoggers(system, logger);
  const observer = observers.get(system);
  if (observer === undefined) observers.set(system, new SystemObserver(system, loaded));
  else observer.reconfigure(loaded);
  if (loaded.settings.metrics.enabled) feedGlobalMeterProvider();
  checkForOtherBuilds();
}

function followFile(system: ObservedSystem, options: InstrumentOptions | undefined, loaded: Loaded): void {
  if (loaded.file === undefined) return warn('watch-file is on, but there is no settings file');
  const configFile = resolve(loaded.file);
  const current = (): boolean => {
    const observer = observers.get(system);
    return observer?.setup.loaded === loaded && runningObservers.has(observer);
  };
  const changed = (): void => {
    try {
      instrumentSystem(system, { ...options, configFile });
    } catch (error) {
      return fault(
        'settings',
        `${configFile} has changed, but the settings stay as they are. ${(error as Error).message}`,
      );
    }
    const { settings } = observers.get(system)!.setup.loaded;
    const keys = Object.keys(processShape) as (keyof typeof processShape)[];
    const waiting = keys.filter((key) => !isDeepStrictEqual(settings[key], loaded.settings[key])).map(kebab);
    const rest =
      waiting.length === 0 ? '' : `. These are the process's, and apply from its next start: ${waiting.join(', ')}`;
    inform(
      `"${system.name}" now has the settings in ${configFile}${settings.watchFile ? '' : ', which is no longer watched'}${rest}`,
    );
  };
  try {
    watchSettingsFile(configFile, () => readFileSync(configFile, 'latin1'), { current, changed });
  } catch (error) {
    fault('settings', `${configFile} has gone, so it is not watched`, error);
  }
}

export function uninstrumentSystem(system: ObservedSystem): void {
  observers.get(system)?.detach();
  observers.delete(system);
}
