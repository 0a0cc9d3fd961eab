/**
 * A stop waits for the running handler. So a handler that awaits the stop of its own actor would wait for itself, until
 * `stopTimeout`. This file finds such a handler, so that the stop can go on without it.
 *
 * After an `await`, no variable says whose code is running, and an `AsyncLocalStorage` would slow every handler. But V8's
 * async stack trace lists the functions that await the running one. So each pending handler is given a last awaiter with
 * a name of its own. If the trace that is taken inside the stop ends in such a name, that handler awaits the stop. One
 * that only calls `terminate()` is not in the trace, and is waited for as any other.
 */
import { clearTimeout, setTimeout } from '../../../probe/real-timers.js';
import type { ActorCell } from '../cells/actor-cell.js';
import type { Cell } from '../cells/cell.js';
import { withDescendants } from './idle.js';

/** The handler may begin to await later than it calls, so the trace is taken again, after pauses that double. */
const LONGEST_PAUSE = 1000;
const MOST_FRAMES = 200;

const awaiterNames = new WeakMap<Promise<void>, string>();
let awaiters = 0;

/** A promise gets only one awaiter, because the trace ends at a promise that has two. */
function awaiterOf(pending: Promise<void>): string {
  let name = awaiterNames.get(pending);
  if (name === undefined) {
    awaiterNames.set(pending, (name = `actorscope awaiter ${++awaiters}`));
    const awaiter = async (): Promise<void> => void (await pending);
    void Object.defineProperty(awaiter, 'name', { value: name })();
  }
  return name;
}

function outermostFunction(): string | null | undefined {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: unknown } = {};
  // `Reflect.set` does not throw where `Error` is frozen.
  Reflect.set(Error, 'stackTraceLimit', MOST_FRAMES);
  Reflect.set(Error, 'prepareStackTrace', (_: Error, frames: NodeJS.CallSite[]) => frames.at(-1)?.getFunctionName());
  try {
    Error.captureStackTrace(holder);
    return holder.stack as string | null | undefined;
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/** Resolves when `stopped` does. `roots` are the actors whose handlers, with their descendants', that stop waits for. */
export async function stoppedWithoutCaller(stopped: Promise<void>, roots: () => Iterable<Cell>): Promise<void> {
  // The caller's handler returns its promise only after this call has.
  await Promise.resolve();
  let suspects = withDescendants(roots()).flatMap((cell) => {
    const pending = (cell as Partial<ActorCell>).pending;
    return pending === undefined ? [] : [{ cell: cell as ActorCell, pending, awaiter: awaiterOf(pending) }];
  });
  let [done, wake] = [false, (): void => {}];
  void stopped.then(() => ((done = true), wake()));
  for (let pause = 1; !done && suspects.length > 0; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
    const outermost = outermostFunction();
    suspects.find(({ awaiter }) => awaiter === outermost)?.cell.stopWaiting();
    let timer!: NodeJS.Timeout;
    await new Promise<void>((resolve) => {
      timer = setTimeout((wake = resolve), pause);
      if (pause === LONGEST_PAUSE) timer.unref();
    });
    clearTimeout(timer);
    suspects = suspects.filter(({ cell, pending }) => cell.pending === pending);
  }
  await stopped;
}
