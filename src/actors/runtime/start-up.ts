/**
 * Tracks whether a system has started, for its readiness check. The start-up lasts from the first spawn until no actor
 * is waiting to start, or a top-level actor has failed to. Actors that are spawned later do not change the phase.
 */
export class StartUp {
  phase: 'empty' | 'starting' | 'failed' | 'running' = 'empty';
  #pending = 0;

  began(): void {
    if (this.phase === 'empty') this.phase = 'starting';
    this.#pending++;
  }

  /** `givenUp` means that a top-level actor's start has failed, and its supervisor has stopped it. */
  ended(givenUp: boolean): void {
    this.#pending--;
    if (this.phase === 'starting' && (givenUp || this.#pending === 0)) this.phase = givenUp ? 'failed' : 'running';
  }
}
