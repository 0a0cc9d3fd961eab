/** Finds actors that wait for one another's replies in a circle. */

/** One search looks at no more asks than this. */
const MAX_SEARCH = 1000;

export interface Waiter<Actor> {
  /** Whether its handler or hook has returned a promise that has not settled. */
  readonly waiting: boolean;
  /** The open asks that this handler or hook has made. */
  readonly asks: ReadonlySet<OpenAsk<Actor>> | undefined;
}

export interface OpenAsk<Actor> {
  readonly from: Actor | undefined;
  /** Who has the message in its mailbox or in its hands. Undefined once that is not known. */
  at: Actor | undefined;
}

/** The actors of the circle that `ask` closes, from its asker round to the last before the asker. */
export function cycleThrough<Actor extends Waiter<Actor>>(ask: OpenAsk<Actor>): Actor[] | undefined {
  const { from, at } = ask;
  if (from?.waiting !== true || at?.asks === undefined || from.asks?.has(ask) !== true) return undefined;
  const seen = new Set<Actor>();
  let budget = MAX_SEARCH;

  const search = (actor: Actor | undefined): Actor[] | undefined => {
    if (actor === from) return [];
    if (actor === undefined || !actor.waiting || seen.has(actor)) return undefined;
    seen.add(actor);
    for (const next of actor.asks ?? []) {
      if (--budget < 0) break;
      const rest = search(next.at);
      if (rest !== undefined) return [actor, ...rest];
    }
    return undefined;
  };
  const rest = search(at);
  return rest && [from, ...rest];
}
