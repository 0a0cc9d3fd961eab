/** `actorscope/node` in a page. Nothing is started. */
import type * as Server from '../node/index.js';

const done = (): Promise<void> => Promise.resolve();

export const startTelemetry: typeof Server.startTelemetry = () =>
  Promise.resolve({
    metricsUrl: undefined,
    consoleUrl: undefined,
    markNotReady: () => {},
    flush: done,
    shutdown: done,
  });

export const joinMainThread: typeof Server.joinMainThread = done;

export const neverSampler: typeof Server.neverSampler = () => ({
  shouldSample: () => ({ decision: 0 }),
  toString: () => 'never',
});
export const alwaysSampler: typeof Server.alwaysSampler = neverSampler;
export const adaptiveSampler: typeof Server.adaptiveSampler = () => neverSampler();
export const probabilisticSampler: typeof Server.probabilisticSampler = () => neverSampler();
export const rateLimitingSampler: typeof Server.rateLimitingSampler = () => neverSampler();
