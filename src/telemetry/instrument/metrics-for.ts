import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { Metrics } from '../metrics/custom/custom.js';
import type { MetricScope } from '../metrics/custom/handle.js';
import { handOverOwner, ownerOf } from './metric-owners.js';
import { observers } from './observer.js';
import { Placeholder } from './placeholder.js';

function scopeOf(holder: ObservedSystem | ObservedActor): MetricScope | undefined {
  if (holder.kind !== 'system') return observers.get(holder.system)?.monitorOf(holder)?.metricScope;
  const store = holder.terminated ? undefined : observers.get(holder)?.setup.store;
  return store && { store, set: undefined };
}

export function metricsOf(holder: ObservedSystem | ObservedActor): Metrics {
  if (holder instanceof Placeholder) holder.moves.set('metrics', (actor) => handOverOwner(holder, actor));
  return ownerOf(holder, () => scopeOf(holder));
}
