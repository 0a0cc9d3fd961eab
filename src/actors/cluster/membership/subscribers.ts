import { LocalRef, type ActorRef } from '../../runtime/extension.js';
import type { ClusterEvent } from './events.js';

/** The actors that want the cluster's events. One that has stopped is forgotten. */
export class Subscribers {
  readonly #refs = new Set<ActorRef<ClusterEvent>>();

  add(ref: ActorRef<ClusterEvent>, first: ClusterEvent[]): () => void {
    this.publish([]);
    this.#refs.add(ref);
    for (const event of first) ref.tell(event);
    return () => void this.#refs.delete(ref);
  }

  publish(events: ClusterEvent[]): void {
    for (const ref of this.#refs) {
      if (LocalRef.targetOf(ref)?.stopping === true) this.#refs.delete(ref);
      else for (const event of events) ref.tell(event);
    }
  }

  clear(): void {
    this.#refs.clear();
  }
}
