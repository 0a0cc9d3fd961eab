import { realClock } from '../../probe/clock.js';
import type { ObservedActor, ObservedSystem } from '../../probe/observed.js';

/** A system that is never instrumented, for placeholders to belong to. */
export function unobservedSystem(name: string): ObservedSystem {
  return {
    kind: 'system',
    name,
    clock: realClock,
    terminated: false,
    phase: 'running',
    attach() {},
    actors: () => [],
    actorAt: () => undefined,
  };
}

/**
 * Stands for an actor that is not observed, or not yet. Its metrics and its logger work as those of a system that is not
 * instrumented, and move to the actor itself once that is observed.
 */
export class Placeholder implements ObservedActor {
  readonly kind = 'actor';
  readonly parent = undefined;
  readonly className = 'Actor';
  readonly dispatcherName = 'default';
  readonly telemetry = undefined;
  readonly asynchronous = false;
  readonly mailboxSize = 0;
  readonly stashSize = 0;
  readonly incarnation = 0;
  readonly stopped = false;
  readonly probe = undefined;
  /** Each function moves something that was made for the placeholder to the actor. */
  readonly moves = new Map<'logger' | 'metrics', (actor: ObservedActor) => void>();

  constructor(
    readonly system: ObservedSystem,
    readonly path: string,
  ) {}

  replaceWith(actor: ObservedActor): void {
    for (const move of this.moves.values()) move(actor);
  }
}
