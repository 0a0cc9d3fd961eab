import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { Metrics } from '../metrics/custom/custom.js';
import type { MetricScope } from '../metrics/custom/handle.js';
import { handOverOwner, ownerOf } from './metric-owners.js';
import { observers } from './observer.js';
import { systemOrActorBehind, type Observable } from './observers.js';
import { isStandIn } from './placeholder.js';

function scopeOf(holder: ObservedSystem | ObservedActor): MetricScope | undefined {
  if (holder.kind !== 'system') return observers.get(holder.system)?.monitorOf(holder)?.metricScope;
  const store = holder.terminated ? undefined : observers.get(holder)?.setup.store;
  return store && { store, set: undefined };
}

/**
 * Creates the application's own metrics. An actor's carry its labels, and add up across its group.
 * They do nothing while the system is not instrumented.
 */
export function metricsFor(source: Observable): Metrics {
  const holder = systemOrActorBehind(source, 'metricsFor');
  if (isStandIn(holder)) holder.moves.set('metrics', (actor) => handOverOwner(holder, actor));
  return ownerOf(holder, () => scopeOf(holder));
}
