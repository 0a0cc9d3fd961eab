/** Merges the sources of settings. From lowest to highest: defaults, the file, `OTEL_*`, `ACTORSCOPE_*`, options. */
import { refuse, SettingsError, type Origin, type SettingsProblem } from './error.js';
import { showKey, withDefaults } from './schema/nodes.js';
import { processShape } from './schema/process-schema.js';
import { root, type Settings, type SettingsOptions } from './schema/schema.js';
import { expected } from './schema/values.js';
import { matchEveryActor } from './selection/doomsday.js';
import { environmentLayer } from './sources/environment.js';
import { fileLayer, findFile } from './sources/file.js';
import { SettingsLayer, type Assignment } from './sources/layer.js';
import { otelLayers } from './sources/otel-environment.js';
import { isTree, newTree, type Tree } from './sources/tree.js';

export const DEFAULTS: Origin = { source: 'defaults' };
const OPTIONS: Origin = { source: 'options' };
const PER_SIGNAL_KEYS = { endpoint: 'url', protocol: 'protocol', timeout: 'timeout' };
/** Once any source has set one of these keys to off, a higher source cannot turn it on again. */
const OFF_SWITCHES = ['tracing.enabled', 'metrics.enabled'];

export interface Loaded {
  readonly settings: Settings;
  readonly file: string | undefined;
  /** Where the setting with this path was decided. */
  originOf(...path: string[]): Origin;
  /** The assignments of each source, beginning with the source of lowest precedence. */
  readonly layers: readonly (readonly Assignment[])[];
}

/** Who loads the settings: a system, given by its name, or the process. Each may pass only its own kind of options. */
export type Requester = { readonly system: string } | 'process' | 'both';

/** Resolves options, the environment, the settings file and the defaults. Throws a `SettingsError` on any mistake. */
export function loadSettings(options?: SettingsOptions): Settings {
  return load(options, 'both').settings;
}

export function load(options: unknown = {}, requester: Requester): Loaded {
  if (!isTree(options)) refuse(OPTIONS, expected('an object', options).message);
  const { configFile, ...given } = options;
  const { env } = process;
  const file = findFile(configFile, env);
  const optionsLayer = new SettingsLayer(root).read(given, OPTIONS);
  const sources = [
    ...(file === undefined ? [] : [fileLayer(file)]),
    // A system skips the OTEL_* variables. They hold no setting of a system, and they may be meant for the
    // application's own SDK, so we must not warn about their values.
    ...(typeof requester === 'object' ? [] : otelLayers(env)),
    environmentLayer(env),
    optionsLayer,
  ];
  const layers = sources.map((layer) => layer.assignments);
  const winners = winnersOf(layers);
  const loaded: Loaded = {
    settings: settingsOf(winners.values(), layers),
    file,
    layers,
    originOf: (...path) => winners.get(path.join('.'))?.origin ?? DEFAULTS,
  };
  const problems = [
    ...sources.flatMap((layer) => layer.problems),
    ...misplacedOptions(optionsLayer, requester),
    ...unusedProbability(loaded),
    ...(typeof requester === 'object' ? [] : unprotectedConsole(loaded)),
    ...tracksEveryActor(loaded, typeof requester === 'object' ? requester.system : undefined),
  ];
  if (problems.length > 0) throw new SettingsError(problems);
  return loaded;
}

function winnersOf(layers: Assignment[][]): Map<string, Assignment> {
  const winners = new Map<string, Assignment>();
  for (const layer of layers) {
    // An OTLP setting that a higher source gives for both signals overrides what a lower source gave for one signal.
    // Each OTEL_* variable is a layer, and VARIABLES lists the shared ones first, so the specific ones still win.
    for (const [shared, own] of Object.entries(PER_SIGNAL_KEYS)) {
      if (!layer.some(({ path }) => path.join('.') === `otlp.${shared}`)) continue;
      for (const signal of ['traces', 'metrics']) winners.delete(`otlp.${signal}.${own}`);
    }
    for (const assignment of layer) {
      const key = assignment.path.join('.');
      if (!OFF_SWITCHES.includes(key) || winners.get(key)?.value !== false) winners.set(key, assignment);
    }
  }
  return winners;
}

function settingsOf(winners: Iterable<Assignment>, layers: Assignment[][]): Settings {
  const tree = newTree();
  const branch = (path: readonly string[]): Tree =>
    path.reduce((parent, key) => (parent[key] ??= newTree()) as Tree, tree);
  // An actor belongs to the first group that matches, so the groups of higher sources are inserted first.
  for (const { path } of layers.toReversed().flat()) if (path[1] === 'groups') branch(path.slice(0, 3));
  for (const { path, value } of winners) branch(path.slice(0, -1))[path.at(-1)!] = value;
  return withDefaults(root, tree);
}

/** `tailSampling` may go to either, because an application with its own SDK has no other call to pass it to. */
function misplacedOptions(optionsLayer: SettingsLayer, requester: Requester): SettingsProblem[] {
  if (requester === 'both') return [];
  const keys = new Set(optionsLayer.assignments.map(({ path }) => path[0]!));
  const message =
    requester === 'process'
      ? "This is a system's setting. Pass it to instrument()."
      : "This is the process's setting. Pass it to startTelemetry().";
  return [...keys]
    .filter((key) => key !== 'tailSampling' && key in processShape !== (requester === 'process'))
    .map((key) => ({ ...OPTIONS, key: showKey(root, [key]), message }));
}

function unusedProbability(loaded: Loaded): SettingsProblem[] {
  const { source, line } = loaded.originOf('sampler', 'probability');
  if (source === DEFAULTS.source || loaded.originOf('sampler', 'type') !== DEFAULTS) return [];
  return [
    { source, line, key: 'sampler.probability', message: 'It has no effect unless sampler.type = probabilistic.' },
  ];
}

function unprotectedConsole(loaded: Loaded): SettingsProblem[] {
  const { enabled, host, token } = loaded.settings.console;
  if (!enabled || token !== null || /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host)) return [];
  const { source, line } = loaded.originOf('console', 'host');
  const message = 'Others can reach this address, so the console needs a token. Set console.token.';
  return [{ source, line, key: 'console.host', message }];
}

function tracksEveryActor(loaded: Loaded, system: string | undefined): SettingsProblem[] {
  const { metrics, actors } = loaded.settings;
  if (metrics.doomsdayWildcard) return [];
  const tracking = [
    ...metrics.track.includes.map((pattern) => ({ pattern, path: ['metrics', 'track', 'includes'] })),
    ...Object.keys(actors)
      .filter((pattern) => actors[pattern]!.metrics.track === true)
      .flatMap((pattern) => {
        const propagates = actors[pattern]!.propagateToChildren === true && !/^(regex|class):/.test(pattern);
        return [pattern, ...(propagates ? [`${pattern}/**`] : [])].map((effective) => ({
          pattern: effective,
          path: ['actors', pattern, 'metrics', 'track'],
        }));
      }),
  ];
  if (
    !matchEveryActor(
      tracking.map(({ pattern }) => pattern),
      system,
    )
  )
    return [];
  const alone = tracking.find(({ pattern }) => matchEveryActor([pattern], system));
  const { path } = alone ?? tracking[0]!;
  const { source, line } = loaded.originOf(...path);
  const message =
    `${alone === undefined ? 'Together these patterns track' : `"${alone.pattern}" tracks`} every actor, with a series ` +
    'set for each. Use metrics.groups, or a narrower pattern, or set metrics.doomsday-wildcard = on.';
  return [{ source, line, key: showKey(root, path), message }];
}
