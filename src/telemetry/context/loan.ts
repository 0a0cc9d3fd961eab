import type { FlowContext } from './flow-context.js';

/** Lends a context to a constructor or hook, so that the timers and loops which it starts do not keep it. */
export interface Loan {
  readonly expired: boolean;
  /** What the context reads as from then on: only what the hook has set by itself. */
  readonly afterwards: FlowContext;
}

/** For a context that is made from a lent one. `keep` makes the same change to what is left afterwards. */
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

/** For a span in a lent trace. It stays the parent of its own work for as long as it is `open`. */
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
