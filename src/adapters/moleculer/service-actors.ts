import type { AdapterActor, AdapterSystem } from '../adapter/index.js';

export interface ActorHold {
  readonly actor: AdapterActor;
  readonly release: () => void;
}

/**
 * The actor of each service. Moleculer still runs the calls of a service that has stopped, so they are no dead letters.
 * Therefore a running service and each unfinished call hold the actor, and it stops when the last has released it.
 */
export class ServiceActors {
  readonly #held = new Map<string, { readonly actor: AdapterActor; holders: number }>();

  constructor(readonly system: AdapterSystem) {}

  hold(name: string): ActorHold {
    const entry = this.#held.get(name) ?? { actor: this.system.actor({ type: name }), holders: 0 };
    if (entry.holders++ === 0) this.#held.set(name, entry);
    const release = (): void => {
      if (--entry.holders > 0) return;
      this.#held.delete(name);
      entry.actor.stop();
    };
    return { actor: entry.actor, release };
  }
}
