import cluster from 'node:cluster';

/**
 * This process's id among the workers of `node:cluster`, which is also what PM2's cluster mode uses. A primary never
 * gives an id twice, so the totals under one id never begin anew.
 */
export function workerId(): number | undefined {
  return cluster.isWorker ? cluster.worker?.id : undefined;
}
