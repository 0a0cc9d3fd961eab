import { fault } from '../../../diagnostics/faults.js';
import type { ObservedWorker, Threads } from '../../../probe/capabilities/threads.js';
import type { SystemMonitor } from '../monitor/system-monitor.js';
import { arriving, leaving } from '../threads/crossing.js';
import { WorkerLink } from '../threads/worker-link.js';

/** A link outlasts `uninstrument()`, because the worker's totals for the process do. */
const links = new WeakMap<ObservedWorker, WorkerLink>();

export function threads(monitor: SystemMonitor): Threads {
  return {
    observe(worker) {
      const link = links.get(worker) ?? new WorkerLink(worker.id, worker);
      const count = monitor.system.threads!.all.length;
      links.set(worker, link);
      try {
        link.configure(monitor.setup.loaded, count);
      } catch (error) {
        fault('settings', 'a worker thread could not be given the settings', error);
      }
      return { detached: () => link.configure(undefined, count), ended: () => link.end() };
    },
    inject: leaving,
    extract: arriving,
  };
}
