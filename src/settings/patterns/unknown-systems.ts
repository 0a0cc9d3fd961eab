/** Warns of a pattern that names a system which this process does not have, as one that is copied from an example may. */
import { clearTimeout, setTimeout } from '../../probe/real-timers.js';
import { warnOfProblem } from '../warnings.js';
import { compileGlob } from './glob.js';
import { readingsOf, systemAndPath } from './spellings.js';
import { problemWith, type WrittenPattern } from './written.js';

/** A file is for all systems of a process, so the others get this long to start. */
const PATIENCE = 10_000;
const MOST_NAMES = 1000;
const MOST_WARNINGS = 20;

const instrumented = new Set<string>();

/** The pattern for any system, if every reading of this one is only for systems that have not been instrumented. */
function withoutUnknownSystem({ pattern, target }: WrittenPattern): string | undefined {
  const paths = readingsOf(pattern, target).map((reading) => {
    const [system, path] = systemAndPath(reading);
    if (system === undefined || path === '' || /^(regex|class):|\*\*/.test(system)) return undefined;
    if ([...instrumented].some(compileGlob(system, { classes: true }))) return undefined;
    if (target === 'dispatcher') return path.slice(1);
    return /^\/(user|system)\//.test(path) ? path : `/user/${reading}`;
  });
  return paths.includes(undefined) ? undefined : paths[0];
}

/** Returns a function that calls the warnings off. */
export function warnOfUnknownSystems(system: string, patterns: readonly WrittenPattern[]): () => void {
  if (instrumented.size === MOST_NAMES) return () => {};
  instrumented.add(system);
  const timers = patterns
    .filter((it) => (it.target === 'actor' || it.target === 'dispatcher') && withoutUnknownSystem(it) !== undefined)
    .slice(0, MOST_WARNINGS)
    .map((written) => {
      const check = (): void => {
        const meant = withoutUnknownSystem(written);
        if (meant === undefined) return;
        const message = `"${written.pattern}" begins with a system's name, but no such system is instrumented so far. Did you mean "${meant}"?`;
        warnOfProblem(problemWith(written, message));
      };
      return setTimeout(check, written.origin.source === 'options' ? 0 : PATIENCE).unref();
    });
  return () => timers.forEach((timer) => clearTimeout(timer));
}
