/**
 * Runs `work` inside `observe`, and gives the application what it would have got without that: a promise of the same class
 * with the same outcome, whose rejection is still reported if nobody handles it.
 *
 * `observe` gets a native promise, as it would not wait for another kind. `asReported` says what it sees of an error.
 */
export function observedOutcome(
  observe: (work: () => Promise<void>) => Promise<void>,
  work: () => Promise<unknown>,
  asReported: (error: unknown) => unknown,
): Promise<unknown> {
  let outcome!: Promise<unknown>;
  const observed = observe(() => {
    outcome = work();
    return Promise.resolve(outcome).then(
      () => {},
      (error: unknown) => {
        throw asReported(error);
      },
    );
  }).catch(() => {});
  // Another middleware may answer with a plain value.
  if (typeof outcome?.finally !== 'function') return outcome;
  // The application goes on only after the end is recorded, or its next step would count as part of this one.
  return outcome.finally(() => observed);
}

/** A `ValidationError` holds the rejected parameters in its `data`, which must not reach the log. */
export function withoutParameters(error: unknown): unknown {
  if (!(error instanceof Error) || error.name !== 'ValidationError') return error;
  return Object.assign(new Error(error.message), { name: error.name, stack: error.stack });
}
