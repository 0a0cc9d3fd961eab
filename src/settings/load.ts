/** Merges the sources of settings. From lowest to highest: defaults, the file, `OTEL_*`, `ACTORSCOPE_*`, options. */
import { tracksEveryActor, unprotectedConsole, unusedProbability, type Conflict, type Winner } from './conflicts.js';
import { refuse, SettingsError, type Origin, type SettingsProblem, type Warn } from './error.js';
import { doubtAbout, doubtInList } from './patterns/doubts.js';
import type { PatternWatch } from './patterns/watch.js';
import { watchPatterns } from './patterns/watches.js';
import { problemWith, writtenPatterns, type WrittenPattern } from './patterns/written.js';
import { showKey, withDefaults } from './schema/nodes.js';
import { processShape } from './schema/process-schema.js';
import { root, type Settings, type SettingsOptions } from './schema/schema.js';
import { expected } from './schema/values.js';
import { environmentLayer } from './sources/environment.js';
import { fileLayer } from './sources/file.js';
import { SettingsLayer, type Assignment } from './sources/layer.js';
import { otelLayers } from './sources/otel-environment.js';
import { isTree, newTree, type Tree } from './sources/tree.js';
import { warnOfProblems } from './warnings.js';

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
  /** The problems that do not stop the start. Whoever uses the settings reports them. */
  readonly warnings: readonly SettingsProblem[];
  readonly patterns: readonly WrittenPattern[];
  readonly watches: readonly PatternWatch[];
}

/** Who loads the settings: a system, given by its name, or the process. Each may pass only its own kind of options. */
export type Requester = { readonly system: string } | 'process' | 'both';

/** Resolves options, the environment, the settings file and the defaults. Throws a `SettingsError` on any mistake. */
export function loadSettings(options?: SettingsOptions): Settings {
  const { settings, warnings } = load(options, 'both');
  warnOfProblems(warnings);
  return settings;
}

export function load(options: unknown = {}, requester: Requester): Loaded {
  if (!isTree(options)) refuse(OPTIONS, expected('an object', options).message);
  const { configFile, ...given } = options;
  const { env } = process;
  const warnings: SettingsProblem[] = [];
  const warn: Warn = (problem) => void warnings.push(problem);
  const file = fileLayer(configFile, env, warn);
  const optionsLayer = new SettingsLayer(root).read(given, OPTIONS);
  const sources = [
    ...(file === undefined ? [] : [file.layer]),
    // A system skips the OTEL_* variables. They hold no setting of a system, and they may be meant for the
    // application's own SDK, so we must not warn about their values.
    ...(typeof requester === 'object' ? [] : otelLayers(env, warn)),
    environmentLayer(env),
    optionsLayer,
  ];
  warnings.push(...sources.flatMap((layer) => layer.warnings));
  const { settings, layers, winners, conflicts } = merged(
    sources.map((layer) => layer.assignments),
    requester,
    warn,
  );
  const problems = [
    ...sources.flatMap((layer) => layer.problems),
    ...misplacedOptions(optionsLayer, requester),
    ...conflicts.map(problemIn),
  ];
  if (problems.length > 0) throw new SettingsError(problems);

  const patterns = writtenPatterns(winners.values());
  for (const written of patterns) {
    const doubt = doubtAbout(written.pattern, written.target) ?? doubtInList(written);
    if (doubt !== undefined) warn(problemWith(written, doubt));
  }
  return {
    settings,
    file: file?.path,
    layers,
    warnings,
    patterns,
    watches: watchPatterns(patterns, settings),
    originOf: (...path) => winners.get(path.join('.'))?.origin ?? DEFAULTS,
  };
}

/** On a worker thread, the settings that the main thread has loaded. That has also warned of whatever is wrong in them. */
export function inherited(given: Assignment[][], system: string, logger: object | undefined): Loaded {
  const own = logger === undefined ? [] : [{ path: ['logger'], value: logger, origin: OPTIONS, lenient: false }];
  const { settings, layers, winners } = merged([...given, own], { system }, () => {});
  const originOf: Loaded['originOf'] = (...path) => winners.get(path.join('.'))?.origin ?? DEFAULTS;
  return { settings, file: undefined, layers, warnings: [], patterns: [], watches: [], originOf };
}

interface Merged {
  readonly settings: Settings;
  readonly layers: Assignment[][];
  readonly winners: Map<string, Assignment>;
  readonly conflicts: Conflict[];
}

/** Leaves out the culprits of lenient conflicts, with a warning. */
function merged(layers: Assignment[][], requester: Requester, warn: Warn): Merged {
  for (;;) {
    const winners = winnersOf(layers);
    const settings = settingsOf(winners.values(), layers);
    const winner: Winner = (...path) => winners.get(path.join('.'));
    const conflicts = [
      ...unusedProbability(winner),
      ...(typeof requester === 'object' ? [] : unprotectedConsole(settings, winner)),
      ...tracksEveryActor(settings, winner, typeof requester === 'object' ? requester.system : undefined),
    ];
    const lenient = conflicts.filter((conflict) => conflict.lenient);
    if (lenient.length === 0) return { settings, layers, winners, conflicts };
    for (const conflict of lenient) warn(problemIn({ ...conflict, message: `${conflict.message} It is ignored.` }));
    layers = layers.map((layer) => layer.flatMap((assignment) => without(lenient, assignment)));
  }
}

function without(conflicts: Conflict[], assignment: Assignment): Assignment[] {
  const items: unknown[] = conflicts.filter(({ culprit }) => culprit === assignment).map(({ item }) => item);
  if (items.length === 0) return [assignment];
  if (items.includes(undefined)) return [];
  return [{ ...assignment, value: (assignment.value as string[]).filter((item) => !items.includes(item)) }];
}

function problemIn({ culprit: { origin, path }, message }: Conflict): SettingsProblem {
  return { source: origin.source, line: origin.line, key: showKey(root, path), message };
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
