/** The instrumentations that the application adds to ours. */
import { isBuiltin } from 'node:module';
import { metrics, trace } from '@opentelemetry/api';
import { fault, warnOnce } from '../../diagnostics/faults.js';
import { SettingsError } from '../../settings/error.js';
import type { Loaded } from '../../settings/load.js';
import { isInstrumentation, type Instrumentation } from '../../settings/schema/extensions.js';
import type { Exporter } from '../exporter.js';
import { loadedFiles, requireFromApplication } from './application-modules.js';
import { patchBuiltInModules, targetsOf, updateNamedImports, type Target } from './built-in-modules.js';
import { hookImportsOf } from './import-hooks.js';

/** An instrumentation hooks into `require` permanently, so each is created once and reused when telemetry restarts. */
const byPackage = new Map<string, Instrumentation>();

function created(given: string, loaded: Loaded): Instrumentation {
  const name = /[/@]|instrumentation/.test(given) ? given : `@opentelemetry/instrumentation-${given}`;
  const refuse = (message: string): never => {
    throw new SettingsError([{ ...loaded.originOf('instrumentations'), key: 'instrumentations', message }]);
  };
  if (byPackage.has(name)) return byPackage.get(name)!;
  const exports = requireFromApplication(name) ?? refuse(`"${given}" needs a package. Run: npm install ${name}`);
  const classes = new Set(
    (Object.values(exports) as unknown[]).filter((it) => typeof it === 'function' && isInstrumentation(it.prototype)),
  ) as Set<new () => Instrumentation>;
  const [Class] = classes;
  if (Class === undefined || classes.size > 1)
    return refuse(`${name} exports ${classes.size} instrumentations, so give the one that you mean in code.`);
  return byPackage.set(name, new Class()).get(name)!;
}

export function instrumentationsOf(loaded: Loaded): Instrumentation[] {
  const all = loaded.settings.instrumentations.map((it) => (typeof it === 'string' ? created(it, loaded) : it));
  return [...new Set(all)];
}

function warnOfMissedLoads(targets: readonly Target[]): void {
  const files = loadedFiles();
  const unseen = (target: Target): boolean => target.moduleExports === undefined && (target.files ?? []).every(unseen);
  const missed = [...new Set(targets.map(({ name }) => name))].filter(
    (name) =>
      // We load pino ourselves, and its instrumentation still sees the application's own import.
      name !== 'pino' &&
      targets.every((target) => target.name !== name || unseen(target)) &&
      files.some((path) => path.includes(`/node_modules/${name}/`)),
  );
  if (missed.length === 0) return;
  warnOnce(
    `these were loaded before their instrumentation, so they may get no spans: ${missed.join(', ')}. ` +
      'Name it in the setting `instrumentations`, and run `node --import actorscope/register`',
  );
}

export interface Instrumentations extends Exporter {
  /** Call it once the meter provider is registered. Resolves when imports are hooked. */
  complete(): Promise<void>;
}

export function startInstrumentations(instrumentations: Instrumentation[]): Instrumentations {
  const forEach = (work: (instrumentation: Instrumentation) => void): void => {
    for (const instrumentation of instrumentations) {
      try {
        work(instrumentation);
      } catch (error) {
        fault('tracing', `the instrumentation ${instrumentation.instrumentationName} threw`, error);
      }
    }
    if (instrumentations.length > 0) updateNamedImports();
  };
  const packages: Target[] = [];
  forEach((instrumentation) => {
    instrumentation.setTracerProvider(trace.getTracerProvider());
    instrumentation.enable();
    patchBuiltInModules(instrumentation);
    packages.push(...targetsOf(instrumentation).filter(({ name }) => !isBuiltin(name)));
  });
  if (packages.length > 0) warnOfMissedLoads(packages);
  return {
    complete() {
      forEach((instrumentation) => instrumentation.setMeterProvider(metrics.getMeterProvider()));
      return hookImportsOf(packages.map(({ name }) => name));
    },
    flush: () => Promise.resolve(),
    close: () => forEach((instrumentation) => instrumentation.disable()),
  };
}
