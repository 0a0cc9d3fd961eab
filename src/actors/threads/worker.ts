/** The program of a worker thread. It loads telemetry only if the system is instrumented. */
import { workerData } from 'node:worker_threads';
import type { WorkerData } from './calls.js';
import { Host } from './host/host.js';
import type { Launch } from './launch.js';

if ((workerData as Partial<WorkerData> | null)?.arrivals === undefined)
  throw new Error('actorscope/threads/worker is only for the file that startThreads() is given as its "worker".');

new Host(
  workerData as WorkerData & Launch,
  async () => (await import('../../node/threads/worker-side.js')).workerObserver,
);
