/** An observed actor, as the settings and the metrics want it described. */
import type { ObservedActor } from '../../probe/observed.js';
import type { ActorPlan, Candidate } from '../../settings/selection/actor-plan.js';
import type { ActorLabels } from '../metrics/system-store.js';

export function candidateOf({ system, path, generatedPath, className, kind, telemetry }: ObservedActor): Candidate {
  return { system: system.name, withoutSpans: system.withoutSpans, path, generatedPath, className, kind, telemetry };
}

export function labelsOf(
  { className, dispatcherName, path }: ObservedActor,
  { group, router, tracked }: ActorPlan,
): ActorLabels {
  return { group, className, dispatcher: dispatcherName, router, path: tracked ? path : undefined };
}
