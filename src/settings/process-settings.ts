/** The settings for code that runs outside any system and may run without `startTelemetry()`, such as `span()`. */
import { fault } from '../diagnostics/faults.js';
import { load } from './load.js';
import { withDefaults } from './schema/nodes.js';
import { root, type Settings } from './schema/schema.js';
import { warnOfProblems } from './warnings.js';

let settings: Settings | undefined;

/** The settings that `startTelemetry()` loaded. If it is not running, the file and the environment are read once. */
export function processSettings(): Settings {
  if (settings !== undefined) return settings;
  try {
    // Loading as a nameless system skips the OTEL_* variables, which are left to the application's own SDK.
    const loaded = load({}, { system: '' });
    settings = loaded.settings;
    warnOfProblems(loaded.warnings);
    return settings;
  } catch (error) {
    fault('settings', `what is outside any system runs on the default settings. ${(error as Error).message}`);
    return (settings = withDefaults(root, {}));
  }
}

export function setProcessSettings(next: Settings | undefined): void {
  settings = next;
}
