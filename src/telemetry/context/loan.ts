/**
 * An actor's constructor and hooks borrow the context of whoever spawned, failed or stopped the actor, so that their spans
 * and log lines belong to that request. But a hook often starts something long-lived, such as an interval or a socket,
 * and Node.js would keep the context active in its callbacks for ever: all later work would look like part of that one
 * request, and the request would never be collected. A context cannot be taken out of a callback again. So what is made
 * active is only a `BorrowedContext`, which finds the real one through the loan's term. When the hook ends, the term lets
 * go of it, and from then on the borrowed context reads as `afterwards`, wherever it has been captured.
 */
import type { Context } from '@opentelemetry/api';
import type { FlowContext } from './flow-context.js';
import { Term } from './term.js';

export interface Loan {
  readonly term: Term<FlowContext>;
  /** Holds only the values that the hook has set itself. */
  readonly afterwards: FlowContext;
}

/** For a context that reads as `afterwards` from the start. */
export const ENDED_TERM = new Term<FlowContext>();
ENDED_TERM.end();

export class BorrowedContext implements Context {
  readonly #loan: Loan;

  constructor(lent: FlowContext, loan: Loan) {
    this.#loan = loan;
    loan.term.hold(this, lent);
  }

  get current(): FlowContext {
    return this.#loan.term.heldFor(this) ?? this.#loan.afterwards;
  }

  getValue(key: symbol): unknown {
    return this.current.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return toActivate(this.current.setValue(key, value) as FlowContext);
  }

  deleteValue(key: symbol): Context {
    return toActivate(this.current.deleteValue(key) as FlowContext);
  }
}

/** What to make active in place of a context that may be on loan. */
export function toActivate(context: FlowContext): Context {
  return context.loan === undefined ? context : new BorrowedContext(context, context.loan);
}

/** The loan for a changed copy of a borrowed context. `keep` makes the same change to `afterwards`. */
export function keeping(loan: Loan | undefined, keep: (afterwards: FlowContext) => FlowContext): Loan | undefined {
  return loan && { term: loan.term, afterwards: keep(loan.afterwards) };
}

/** The loan for a span that a hook starts. It lasts while the span is `open`, so the span's own work keeps its parent. */
export function extended(loan: Loan | undefined, open: () => boolean): Loan | undefined {
  return loan && { term: loan.term.extended(open), afterwards: loan.afterwards };
}
