/** Timers end with their instance. An entity's is stopped for reasons that its code does not see, so this is reported. */
import { warn } from '../../../diagnostics/faults.js';
import { ActorCell, withDescendants, type Cell, type PendingTimer } from '../../runtime/extension.js';

function timersOf(cells: Cell[]): PendingTimer[] {
  return cells.flatMap((cell) => (cell instanceof ActorCell ? (cell.timers?.pending() ?? []) : []));
}

function warnOfTimer({ owner }: ActorCell, event: string): void {
  warn(`an entity of ${owner.path} has ${event} with a timer set, which is dropped. Cancel it, or use a reminder`);
}

/** Reports the timers of `cells`, which are `entity` or its descendants. A single message becomes a dead letter. */
export function reportTimersAtPassivation(entity: ActorCell, cells: Cell[]): void {
  const timers = timersOf(cells);
  if (timers.length > 0) warnOfTimer(entity, 'been passivated');
  for (const { repeats, message, target } of timers)
    if (!repeats) entity.system.deadLetter('stopped', message, undefined, target, entity);
}

/** A hand-over may come between any two ticks, so a timer that repeats is no sign of a mistake. */
export function reportTimersAtHandOver(entity: ActorCell): void {
  if (timersOf(withDescendants([entity])).some(({ repeats }) => !repeats)) warnOfTimer(entity, 'left this node');
}
