import type { Carried } from '../envelope.js';
import type { ObservedSystem, ObservedThread } from '../observed.js';

/** For a runtime that runs actors on worker threads. Each has a system of its own, which is observed there. */
export interface Threads {
  /** A worker has started, or the probe has come or got new settings. For one worker it takes the same object each time. */
  observe(worker: ObservedWorker): WorkerProbe;
  /** Like those of `Propagation`, but for what structured clone takes. They keep all of a flow's fields. */
  inject(carried: Carried): unknown;
  extract(injected: unknown): Carried;
}

export interface ObservedWorker {
  readonly thread: ObservedThread;
  /** Node's `threadId`. */
  readonly id: number;
  /** Has `config` passed to the `WorkerObserver` there, before any message that is sent later. */
  send(config: unknown): void;
}

export interface WorkerProbe {
  /** The system's probe has been taken away. `ended` is still to be called. */
  detached(): void;
  ended(): void;
}

/** On a worker thread. Neither method throws. */
export interface WorkerObserver {
  observe(system: ObservedSystem, config: unknown): void;
  /** Call it before messages leave the thread, so that whoever gets a reply also finds the telemetry of its handler. */
  flush(): void;
}
