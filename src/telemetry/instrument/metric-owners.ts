/** Who holds which custom metrics. They are kept apart from the monitors, which come and go with `instrument()`. */
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';
import type { MetricScope } from '../metrics/custom/handle.js';
import { MetricOwner } from '../metrics/custom/owner.js';

type Holder = ObservedActor | ObservedSystem;

const owners = new WeakMap<Holder, MetricOwner>();

/** The owner for the actor's present instance. An earlier instance may have ended while the system was not observed. */
function presentOwner(holder: Holder): MetricOwner | undefined {
  const owner = owners.get(holder);
  if (owner === undefined || holder.kind === 'system' || owner.incarnation === holder.incarnation) return owner;
  endOwner(holder);
  return undefined;
}

export function ownerOf(holder: Holder, scope: () => MetricScope | undefined): MetricOwner {
  let owner = presentOwner(holder);
  if (owner !== undefined) return owner;
  owner =
    holder.kind === 'system'
      ? new MetricOwner(holder.clock)
      : new MetricOwner(holder.system.clock, holder.incarnation, holder.holdWeakly?.bind(holder));
  owner.moveTo(scope());
  if (holder.kind === 'system' ? holder.terminated : holder.stopped) owner.end();
  else owners.set(holder, owner);
  return owner;
}

export function moveOwner(holder: Holder, scope: MetricScope | undefined): void {
  presentOwner(holder)?.moveTo(scope);
}

export function endOwner(holder: Holder): void {
  owners.get(holder)?.end();
  owners.delete(holder);
}

export function handOverOwner(from: Holder, to: Holder): void {
  owners.set(to, owners.get(from)!);
}
