/** The settings for what runs outside any system, and is not started by `startTelemetry()`. */
import { fault } from '../diagnostics/faults.js';
import { load } from './load.js';
import { schema, type Settings } from './schema/schema.js';

let settings: Settings | undefined;

/** Those of `startTelemetry()`. Without it, the file and the environment are read once. */
export function processSettings(): Settings {
  try {
    // As a system with no name would read them, so that OTEL_* is left to the application's own SDK.
    return (settings ??= load({}, { system: '' }).settings);
  } catch (error) {
    fault('settings', `what is outside any system runs on the default settings. ${(error as Error).message}`);
    return (settings = schema.parse({}));
  }
}

export function setProcessSettings(next: Settings | undefined): void {
  settings = next;
}
