/** Follows a system's first actors, until there first is none left to start. Later ones are part of its running. */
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
