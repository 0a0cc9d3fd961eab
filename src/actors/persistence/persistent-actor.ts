import { Actor, instanceHooks } from '../runtime/extension.js';
import { PersistentInstance } from './persistent-instance.js';

/**
 * An actor whose state is the sum of its events. Those are kept in the system's journal, and are replayed before `preStart`
 * and before `postRestart`.
 */
export abstract class PersistentActor<Command = unknown, Event = unknown, State = unknown> extends Actor<Command> {
  /** The name under which its events are kept. It is read once, when the constructor has returned. */
  abstract readonly persistenceId: string;
  readonly #instance = new PersistentInstance(this as PersistentActor);

  constructor() {
    super();
    instanceHooks.set(this, this.#instance);
  }

  /** Changes the state, and does nothing else. It is called at recovery, and for each event that has been committed. */
  abstract apply(event: Event): void;

  /** The whole state. With this and `restore`, a recovery replays only the events since the latest snapshot. */
  snapshot?(): State;

  restore?(state: State): void;

  /**
   * Commits the events, all or none, and then applies them. If the journal fails or refuses them, it rejects with a
   * `JournalError`, and the actor fails even if you catch that. For an event that cannot be stored it throws at once, and
   * writes nothing.
   */
  persist(...events: Event[]): Promise<void> {
    return this.#instance.persist(events);
  }
}
