import { current } from '../../context/active.js';

/**
 * Has the caller's trace exported although the sampler has passed it over, within the budget of tail sampling. Returns
 * whether the trace is exported, which it also is if it was sampled or kept before.
 */
export function keepTrace(): boolean {
  const context = current();
  return context.keep({ reason: 'manual', source: context.actor?.type });
}
