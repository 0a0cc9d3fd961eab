/** On a worker, the connection to the main thread's telemetry. */
import { getHeapStatistics } from 'node:v8';
import type { BroadcastChannel } from 'node:worker_threads';
import { fault } from '../../diagnostics/faults.js';
import { detached, scheduleDetached } from '../../probe/async-context.js';
import { clearTimeout, microtask, setTimeout } from '../../probe/real-timers.js';
import { runningObservers } from '../../telemetry/instrument/observer.js';
import type { WorkerConfig, ToWorker } from '../../telemetry/instrument/threads/protocol.js';
import { sharedNow } from '../../telemetry/instrument/threads/worker-link.js';
import { registry } from '../../telemetry/metrics/registry.js';
import { sharing } from '../../telemetry/metrics/series/slots.js';
import { SeriesTracker } from '../../telemetry/metrics/threads/series-changes.js';
import { activeRecorder, listenToKeptTraces } from '../../telemetry/tracing/tail/recording.js';
import { answerTo, busiestActors } from './answers.js';
import { Outbox } from './outbox.js';
import { applyToThread } from './set-up.js';
import { SpanForwarder } from './span-forwarder.js';

/** Milliseconds between two statuses, unless that would take more than a hundredth of the time. */
const INTERVAL = { least: 1000, timesCost: 100 };
/**
 * A new series is announced at once, or what it counts would be lost with the thread. So much time may go into that in one
 * go, in milliseconds, and this share of the time in the long run.
 */
const ANNOUNCING = { burst: 100, share: 0.1 };

export class MainLink {
  readonly outbox: Outbox;
  readonly #tracker: SeriesTracker;
  readonly #spans: SpanForwarder;
  #applied: { text: string; undo: () => void } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #announcing: 'now' | 'later' | undefined;
  #credit = { left: ANNOUNCING.burst, at: sharedNow() };

  constructor(channel: BroadcastChannel, { taken, thread }: WorkerConfig) {
    this.outbox = new Outbox(channel, taken);
    this.#tracker = new SeriesTracker(thread?.toString());
    this.#spans = new SpanForwarder(this.outbox);
    sharing.added = () => this.#announce();
    listenToKeptTraces((notice) => this.outbox.add({ kind: 'kept', notice }));
    channel.onmessage = ({ data }) => this.#take(data as ToWorker);
    channel.unref();
    process.on('exit', () => {
      this.#spans.endAll();
      this.#sendStatus();
      this.outbox.add({ kind: 'exit' });
      this.outbox.flush();
    });
  }

  follow({ process }: WorkerConfig): void {
    const text = JSON.stringify(process);
    this.#announce();
    if (text === this.#applied?.text) return;
    this.#applied?.undo();
    this.#applied = { text, undo: applyToThread(process, this.#spans, this.outbox) };
  }

  flush(): void {
    if (this.#announcing === 'now') detached(this.#sendStatus);
    this.outbox.flush();
  }

  #take(message: ToWorker): void {
    try {
      if (message.kind === 'config') this.follow(message.config);
      else if (message.kind === 'kept') activeRecorder()?.keptElsewhere(message.notice, message.paid);
      else if (message.kind === 'exported') this.#spans.exported(message.spanId);
      else {
        const { id, question, about } = message;
        const result = question === 'status' ? this.#sendStatus() : answerTo(question, about);
        this.outbox.add({ kind: 'answer', id, result });
      }
    } catch (error) {
      fault('export', `the main thread's ${message.kind} could not be taken`, error);
    }
  }

  #announce(): void {
    if (this.#announcing !== undefined) return;
    const wait = -this.#creditAt(sharedNow()) / ANNOUNCING.share;
    this.#announcing = wait > 0 ? 'later' : 'now';
    if (wait > 0) this.#schedule(wait);
    else microtask(() => this.flush());
  }

  #creditAt(now: number): number {
    return Math.min(ANNOUNCING.burst, this.#credit.left + (now - this.#credit.at) * ANNOUNCING.share);
  }

  #schedule(ms: number): void {
    clearTimeout(this.#timer);
    this.#timer = scheduleDetached(() => setTimeout(this.#sendStatus, ms).unref());
  }

  readonly #sendStatus = (): void => {
    const began = sharedNow();
    this.#announcing = 'later';
    try {
      const series = this.#tracker.changesIn(registry.collect('all'));
      const outliers = registry.systemStores
        .flatMap((store) => store.outliers())
        .map((it) => ({ ...it, place: { path: it.place.path, nameable: it.place.nameable } }));
      const systems = [...runningObservers].map(({ system }) => system.name);
      const [busiest, heapBytes] = [busiestActors(), getHeapStatistics().used_heap_size];
      const now = sharedNow();
      const interval = Math.max(INTERVAL.least, (now - began) * INTERVAL.timesCost);
      this.#credit = { left: this.#creditAt(began) - (now - began), at: now };
      this.#schedule(interval);
      this.outbox.add({ kind: 'status', series, outliers, systems, busiest, heapBytes, nextAt: now + interval });
      this.outbox.flush();
    } catch (error) {
      this.#schedule(INTERVAL.least);
      fault('metrics', "a worker thread's metrics could not be sent", error);
    }
    this.#announcing = undefined;
  };
}
