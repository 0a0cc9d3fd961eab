import type { ActorCell } from './actor-cell.js';

/** On a worker thread, keeps the main thread's stand-in for an actor informed. */
export interface CellHost {
  /** Set if the actor's last instance has ended with another thread. The first one here then starts by `postRestart`. */
  readonly restartedAfter: { readonly error: unknown } | undefined;
  /** Is called before the actor's constructor. */
  created(cell: ActorCell): void;
  /** The first start is over. `givenUp` is as for `StartUp.ended`. */
  started(givenUp: boolean): void;
  enqueued(): void;
  /** The cell's `message` and `sender` have been taken from the mailbox. */
  taken(): void;
  /** The message that was taken has been handled or skipped. */
  finished(): void;
  stopping(): void;
}
