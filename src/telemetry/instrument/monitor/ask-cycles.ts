/**
 * Finds actors that wait for one another's replies in a circle. A handler that has returned a promise holds up its actor,
 * and is taken to wait for the open asks that it has made. Each of those asks waits in turn for the actor that has its
 * message. A deadlock is a path along these edges that comes back to where it began.
 */
import { askProbe } from '../../../probe/capabilities/asks.js';
import type { Sender } from '../../../probe/envelope.js';
import { microtask, nextTick } from '../../../probe/real-timers.js';

/** One search looks at no more asks than this. */
const MAX_SEARCH = 1000;

/** A run of a handler or hook. */
export interface Asker<Run extends Asker<Run>> {
  /** Whether it has returned a promise that has not settled. */
  readonly suspended: boolean;
  /** The open asks that it has made. */
  readonly asks: ReadonlySet<AwaitedAsk<Run>> | undefined;
}

/** An actor that has an ask's message, in its mailbox or in its handler. */
export interface Recipient<Run> {
  /** The suspended run that holds the actor up. */
  readonly oldestRun: Run | undefined;
}

/** An ask, as an edge from the run that made it to the actor that has its message. */
export abstract class AwaitedAsk<Run extends Asker<Run>> {
  /** Undefined if no handler or hook made the ask. */
  from: Run | undefined;
  /** Undefined once it is not known who has the message. */
  at: Recipient<Run> | undefined;

  moveTo(recipient: Recipient<Run> | undefined): void {
    if (recipient === this.at) return;
    this.at = recipient;
    this.checkForCycle();
  }

  /** An async handler that awaits nothing counts as suspended until the microtasks have run, so look again after them. */
  checkForCycle(): void {
    if (this.#cycle() === undefined) return;
    microtask(() =>
      nextTick(() => {
        const cycle = this.#cycle();
        if (cycle !== undefined) this.reportCycle(cycle);
      }),
    );
  }

  protected abstract reportCycle(cycle: Run[]): void;

  /** The runs of the circle that this ask closes, beginning with the one that made it. */
  #cycle(): Run[] | undefined {
    const { from, at } = this;
    if (from?.suspended !== true || at?.oldestRun?.asks === undefined || from.asks?.has(this) !== true)
      return undefined;
    const seen = new Set<Run>();
    let budget = MAX_SEARCH;

    const search = (run: Run | undefined): Run[] | undefined => {
      if (run === from) return [];
      if (run === undefined || seen.has(run)) return undefined;
      seen.add(run);
      for (const next of run.asks ?? []) {
        if (--budget < 0) break;
        const rest = search(next.at?.oldestRun);
        if (rest !== undefined) return [run, ...rest];
      }
      return undefined;
    };
    const rest = search(at.oldestRun);
    return rest && [from, ...rest];
  }
}

/** The open ask whose reply address `sender` is, if a handler or hook made it. */
export function askBehind<Run extends Asker<Run>>(sender: Sender | undefined): AwaitedAsk<Run> | undefined {
  try {
    const ask = (sender as { [askProbe]?: unknown } | undefined)?.[askProbe];
    return ask instanceof AwaitedAsk && ask.from !== undefined ? (ask as AwaitedAsk<Run>) : undefined;
  } catch {
    // An application's own sender may be a proxy that throws on a key which it does not know.
    return undefined;
  }
}
