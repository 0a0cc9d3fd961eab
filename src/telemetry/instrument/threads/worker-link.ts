/** On the main thread, the telemetry of one worker. It gives the worker its config, and takes in what that has recorded. */
import { BroadcastChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { fault } from '../../../diagnostics/faults.js';
import { detached } from '../../../probe/async-context.js';
import type { ObservedWorker } from '../../../probe/capabilities/threads.js';
import { performance } from '../../../probe/real-time.js';
import { clearTimeout, setTimeout } from '../../../probe/real-timers.js';
import type { Loaded } from '../../../settings/load.js';
import { checkedLogger } from '../../logging/loggers.js';
import type { AnyLogger } from '../../logging/pino-internals.js';
import { vitals, type Vitals } from '../../metrics/threads/thread-load.js';
import { threadSeries, type WorkerMetrics } from '../../metrics/threads/thread-series.js';
import { keptOnAnotherThread, listenToKeptTraces } from '../../tracing/tail/recording.js';
import { layersForWorker, loggerConfig, processConfig } from './worker-config.js';
import {
  channelOf,
  type FromWorker,
  type WorkerConfig,
  type Question,
  type Status,
  type ToWorker,
} from './protocol.js';
import { replayLine, replayReport, replaySpan } from './replay.js';

/** Milliseconds by which a status may be late without the worker counting as blocked. */
const LEEWAY = 100;

export const workerLinks = new Set<WorkerLink>();

export function sharedNow(): number {
  return performance.timeOrigin + performance.now();
}

export class WorkerLink implements WorkerMetrics, Vitals {
  readonly contributions: WorkerMetrics['contributions'] = new Map();
  /** The last one. */
  status: Omit<Status, 'series'> | undefined;
  presumedEnded = false;

  readonly #channel: BroadcastChannel;
  readonly #taken = new Int32Array(new SharedArrayBuffer(4));
  readonly #questions = new Map<number, (result: unknown) => void>();
  readonly #unlisten: () => void;
  #system: (WorkerConfig['system'] & { readonly threads: number }) | undefined;
  #logger: AnyLogger | undefined;
  #lastConfig = '';
  #serial = 0;
  /** Whether a question has timed out, and nothing has been heard since. */
  #silent = false;

  /** There is no `worker` for one of the application's own. */
  constructor(
    readonly threadId: number,
    readonly worker?: ObservedWorker,
  ) {
    this.#channel = detached(() => new BroadcastChannel(channelOf(threadId)));
    this.#channel.onmessage = ({ data }) => this.#take(data as FromWorker[]);
    this.#channel.unref();
    this.#unlisten = listenToKeptTraces((notice) => this.post({ kind: 'kept', notice, paid: true }));
    workerLinks.add(this);
    threadSeries.contributors.add(this);
    if (worker !== undefined) vitals.set(worker.thread, this);
  }

  get outliers(): Status['outliers'] {
    return this.status?.outliers ?? [];
  }

  get blocked(): number {
    const late = sharedNow() - (this.status?.nextAt ?? Infinity);
    return late > LEEWAY ? late : 0;
  }

  get heapBytes(): number | undefined {
    return this.status?.heapBytes;
  }

  /** `loaded` is undefined once the system is no longer instrumented. `threads` is how many it has. */
  configure(loaded: Loaded | undefined, threads: number): void {
    this.#system = loaded && { version: ++this.#serial, layers: layersForWorker(loaded), threads };
    if (loaded !== undefined) this.#logger = checkedLogger(loaded.settings.logger);
    this.sendConfig();
  }

  /** Sends the config if it differs from the last. It is called after each status too, as nothing announces a new log level. */
  sendConfig(): void {
    const process = processConfig(this.#system?.threads ?? 1);
    const logger = this.#logger && loggerConfig(this.#logger);
    const text = JSON.stringify([this.#system?.version, process, logger]);
    if (text === this.#lastConfig) return;
    this.#lastConfig = text;
    const config: WorkerConfig = {
      thread: this.worker?.thread.number,
      taken: this.#taken,
      process,
      system: this.#system,
      logger,
    };
    if (this.worker === undefined) this.post({ kind: 'config', config });
    else this.worker.send(config);
  }

  post(message: ToWorker): void {
    if (workerLinks.has(this)) this.#channel.postMessage(message);
  }

  /** Resolves with undefined if no answer has come within `patience` milliseconds, and at once if the last has not either. */
  ask(question: Question, about: string[], patience: number): Promise<unknown> {
    this.drain();
    if (this.#silent || !workerLinks.has(this)) return Promise.resolve(undefined);
    const id = ++this.#serial;
    this.post({ kind: 'question', id, question, about });
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.drain();
        this.#silent = this.#questions.delete(id);
        resolve(undefined);
      }, patience);
      this.#questions.set(id, (result) => (clearTimeout(timer), this.#questions.delete(id), resolve(result)));
    });
  }

  refresh(patience: number): Promise<unknown> {
    return this.ask('status', [], patience);
  }

  drain(): void {
    const port = this.#channel as unknown as MessagePort;
    for (let next; workerLinks.has(this) && (next = receiveMessageOnPort(port)) !== undefined;) {
      const items = next.message as FromWorker[];
      detached(() => this.#take(items));
    }
  }

  /** Leaves out its gauges and outliers until it is heard from again. Its totals stay. */
  presumeEnded(): void {
    this.status = undefined;
    this.#setPresumedEnded(true);
  }

  end(): void {
    this.drain();
    if (!workerLinks.delete(this)) return;
    this.#channel.close();
    this.#unlisten();
    threadSeries.ended(this);
    if (this.worker !== undefined) vitals.delete(this.worker.thread);
    for (const answer of this.#questions.values()) answer(undefined);
  }

  #setPresumedEnded(presumed: boolean): void {
    this.presumedEnded = presumed;
    for (const [, contribution] of this.contributions.values()) contribution.stale = presumed;
  }

  #take(items: FromWorker[]): void {
    if (this.presumedEnded) this.#setPresumedEnded(false);
    this.#silent = false;
    Atomics.add(this.#taken, 0, items.length);
    for (const item of items) {
      try {
        this.#takeOne(item);
      } catch (error) {
        fault(item.kind === 'line' ? 'logging' : 'export', `a worker thread's ${item.kind} could not be taken`, error);
      }
    }
  }

  #takeOne(item: FromWorker): void {
    switch (item.kind) {
      case 'span':
        return replaySpan(item, () => this.post({ kind: 'exported', spanId: item.ids.spanId }));
      case 'line':
        return this.#logger && replayLine(item.json, this.#logger);
      case 'report':
        return replayReport(item);
      case 'kept':
        return keptOnAnotherThread(item.notice);
      case 'answer':
        return this.#questions.get(item.id)?.(item.result);
      case 'exit':
        return this.end();
      case 'status': {
        const { series, ...status } = item;
        this.status = status;
        threadSeries.apply(this, series);
        return this.sendConfig();
      }
    }
  }
}
