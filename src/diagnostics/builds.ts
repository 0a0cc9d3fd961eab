/**
 * Copies of one build of the package share all their state: see packaging/formats.js. Two different builds cannot, as
 * neither knows the other's internals.
 */
import { warnOnce } from './faults.js';

/** It is there only in the built package. `reported` is shared with the other builds, so that only one of them warns. */
function builds(): (Map<string, unknown> & { reported?: boolean }) | undefined {
  return Reflect.get(globalThis, Symbol.for('actorscope.builds')) as ReturnType<typeof builds>;
}

export function warnOfOtherBuild(): void {
  const all = builds();
  if (all?.reported === true) return;
  if (all !== undefined) all.reported = true;
  warnOnce(
    'two different versions of actorscope are loaded, and they cannot share their systems, settings or console. ' +
      'Keep one: `npm ls actorscope` shows who brings which, and a bundle has its own',
  );
}

export function checkForOtherBuilds(): void {
  if ((builds()?.size ?? 0) > 1) warnOfOtherBuild();
}
