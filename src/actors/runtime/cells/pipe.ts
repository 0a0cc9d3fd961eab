import { show } from '../../../diagnostics/show.js';
import type { ActorCell } from './actor-cell.js';

/** Tells the actor what has become of `promise`, in the context of the caller. */
export function pipeToSelf<Value>(
  cell: ActorCell,
  promise: PromiseLike<Value>,
  toMessage: (value: Value | undefined, error: unknown) => unknown,
): void {
  if (typeof promise?.then !== 'function' || typeof toMessage !== 'function')
    throw new TypeError(`pipeToSelf() takes a promise and a function, not ${show(promise)} and ${show(toMessage)}.`);
  const { system } = cell;
  const carried = system.capture();
  const send = (value: Value | undefined, error: unknown): void =>
    system.within(carried, () => {
      try {
        cell.ref.tell(toMessage(value, error));
      } catch (thrown) {
        // No handler has run, so the actor's state is sound, and there is nothing for its supervisor to decide.
        cell.countFailure(thrown);
        system.failure(cell, thrown, undefined, 'resume');
      }
      cell.pipesChanged(-1);
    });
  cell.pipesChanged(1);
  Promise.resolve(promise).then(
    (value) => send(value, undefined),
    (error: unknown) => send(undefined, error ?? new Error(`The promise was rejected with ${show(error)}.`)),
  );
}
