/** The one schema, and the types that follow from it. */
import { section, type InputOf, type OutputOf } from './nodes.js';
import { processShape } from './process-schema.js';
import { systemShape, type actorEntry } from './system-schema.js';

export const root = section('The settings of actorscope.', { ...systemShape, ...processShape });

/** Every setting, with its default filled in. Durations are milliseconds. */
export type Settings = OutputOf<typeof root>;

interface FileOption {
  /**
   * The settings file, or `false` for none. The default is `ACTORSCOPE_CONFIG`, or else `actorscope.conf` (or `.json`,
   * `.yaml`, `.yml`) in the working directory or in `config/`, or else the `actorscope` block of `application.conf`.
   */
  configFile?: string | false | undefined;
}

type Input = NonNullable<InputOf<typeof root>>;

/** What `loadSettings()` takes: both a system's settings and the process's settings. */
export type SettingsOptions = Input & FileOption;
/** What `instrument()` takes. `tailSampling` is for an application that has its own SDK. */
export type InstrumentOptions = Pick<Input, keyof typeof systemShape | 'tailSampling'> & FileOption;
/** What `startTelemetry()` takes. */
export type TelemetryOptions = Pick<Input, keyof typeof processShape> & FileOption;
/** One actor's own settings: the `telemetry` spawn option, or an entry of `actors`. */
export type ActorTelemetry = NonNullable<InputOf<typeof actorEntry>>;
