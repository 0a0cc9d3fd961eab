/**
 * What it means that an actor is idle: neither it nor a descendant has a message waiting or running, is starting,
 * restarting or stopping, or expects a piped message. A timer or a stash does not count, as either may last for ever.
 */
import type { Cancellable } from '../../../probe/clock.js';
import type { Cell } from '../cells/cell.js';

/** The cells and all their descendants, those that are stopping included. Parents come first. */
export function withDescendants(roots: Iterable<Cell>): Cell[] {
  const cells = [...roots];
  for (const { children } of cells) for (const child of children?.all() ?? []) cells.push(child);
  return cells;
}

export function isIdle(root: Cell): boolean {
  return !root.busy && (root.children?.all().every(isIdle) ?? true);
}

/**
 * Calls `idle` at the first moment at which all the roots are idle together, which may be now. No message can arrive
 * between that finding and the call, so `idle` can stop the actors without losing one.
 */
export function whenIdle(roots: () => Iterable<Cell>, idle: () => void): Cancellable {
  let cancelled = false;
  void (async (): Promise<void> => {
    for (let waited = true; waited;) {
      waited = false;
      for (const cell of withDescendants(roots())) {
        if (!cell.busy) continue;
        await cell.whenLessBusy();
        if (cancelled) return;
        waited = true;
      }
    }
    idle();
  })();
  return { cancel: () => void (cancelled = true) };
}
