/**
 * Copies of one build of the package share all their state: see packaging/formats.js. Two different builds cannot, as
 * neither knows the other's internals.
 */
import { warnOnce } from './faults.js';

export function warnOfOtherBuild(): void {
  warnOnce(
    'two different versions of actorscope are loaded, and neither sees the systems, metrics or flows of the other. ' +
      'Keep one: `npm ls actorscope` shows who brings which, and a bundle has its own',
  );
}

export function checkForOtherBuilds(): void {
  const builds = Reflect.get(globalThis, Symbol.for('actorscope.builds')) as Map<string, unknown> | undefined;
  if (builds !== undefined && builds.size > 1) warnOfOtherBuild();
}
