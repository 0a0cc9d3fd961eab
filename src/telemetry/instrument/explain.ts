import type { ObservableSystem, XStateActorRef } from '../../probe/observed.js';
import { explainLast, lineageOf, UNKNOWN_CLASS, type Explanation } from '../../settings/selection/explanation.js';
import { candidateOf } from './descriptions.js';
import { observers } from './observer.js';
import { systemBehind } from './observers.js';

/** What applies to the actor with this path or alias, and which rule decided each part. It need not be running. */
export function explain(system: ObservableSystem | XStateActorRef, path: string): Explanation {
  const observed = systemBehind(system, 'explain');
  const planner = observers.get(observed)?.setup.planner;
  if (planner === undefined) throw new Error(`"${observed.name}" is not instrumented, so no settings apply to it.`);
  const lineage = lineageOf(observed.actorAt(path)?.path ?? path).map((step) => {
    const actor = observed.actorAt(step);
    const absent = {
      system: observed.name,
      path: step,
      className: UNKNOWN_CLASS,
      kind: 'actor',
      telemetry: undefined,
    } as const;
    return actor === undefined ? absent : candidateOf(actor);
  });
  return explainLast(planner, lineage);
}
