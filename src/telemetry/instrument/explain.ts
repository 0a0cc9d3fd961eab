import type { ObservedSystem } from '../../probe/observed.js';
import { explainLast, lineageOf, UNKNOWN_CLASS, type Explanation } from '../../settings/selection/explanation.js';
import { candidateOf } from './descriptions.js';
import { observers } from './observer.js';

export function explainPath(system: ObservedSystem, path: string): Explanation {
  const planner = observers.get(system)?.setup.planner;
  if (planner === undefined) throw new Error(`"${system.name}" is not instrumented, so no settings apply to it.`);
  const paths = system.lineageOf?.(path) ?? lineageOf(system.actorAt(path)?.path ?? path);
  const lineage = paths.map((step) => {
    const actor = system.actorAt(step);
    const absent = {
      system: system.name,
      withoutSpans: system.withoutSpans,
      path: step,
      className: UNKNOWN_CLASS,
      kind: 'actor',
      telemetry: undefined,
    } as const;
    return actor === undefined ? absent : candidateOf(actor);
  });
  return explainLast(planner, lineage);
}
