import type { FlowContext } from './flow-context.js';

/**
 * An actor's constructor and hooks borrow the context of whoever spawned, failed or stopped the actor, so that their spans
 * and log lines belong to that request. But a hook often starts something long-lived, such as an interval or a socket,
 * and Node.js would keep the context active in its callbacks for ever: all later work would look like part of that one
 * request. A context cannot be taken out of a callback again, so a borrowed one holds a loan. When the hook ends, the
 * loan expires, and from then on the context reads as `afterwards`, wherever it has been captured.
 */
export interface Loan {
  readonly expired: boolean;
  /** Holds only the values that the hook has set itself. */
  readonly afterwards: FlowContext;
}

/** The loan for a changed copy of a borrowed context. `keep` makes the same change to `afterwards`. */
export function keeping(loan: Loan | undefined, keep: (afterwards: FlowContext) => FlowContext): Loan | undefined {
  return (
    loan && {
      get expired(): boolean {
        return loan.expired;
      },
      afterwards: keep(loan.afterwards),
    }
  );
}

/** The loan for a span that a hook starts. It lasts while the span is `open`, so the span's own work keeps its parent. */
export function extended(loan: Loan | undefined, open: () => boolean): Loan | undefined {
  return (
    loan && {
      get expired(): boolean {
        return loan.expired && !open();
      },
      afterwards: loan.afterwards,
    }
  );
}
