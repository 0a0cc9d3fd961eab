/**
 * Timers that run on real time, also while a test has installed fake ones. They are for our own work, such as an export,
 * which a test neither knows of nor advances. The application's timers go through a `Clock`.
 */
import timers from 'node:timers';

/** Sinon's fakes, which Vitest and Jest use too, keep the function that they replace on their clock. */
function real<Name extends keyof typeof timers>(name: Name): (typeof timers)[Name] {
  const found = timers[name] as { clock?: Record<string, unknown> };
  return (found.clock?.[`_${name}`] ?? found) as (typeof timers)[Name];
}

export const setTimeout = real('setTimeout');
export const clearTimeout = real('clearTimeout');
export const setInterval = real('setInterval');
export const clearInterval = real('clearInterval');
export const setImmediate = real('setImmediate');
