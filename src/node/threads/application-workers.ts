/** How a worker that the application has started itself joins the main thread's telemetry. */
import { BroadcastChannel, isMainThread, threadId, type Worker } from 'node:worker_threads';
import { warn } from '../../diagnostics/faults.js';
import { detached, scheduleDetached } from '../../probe/async-context.js';
import { clearInterval, clearTimeout, setInterval, setTimeout } from '../../probe/real-timers.js';
import { channelOf, JOIN_CHANNEL, type ToWorker } from '../../telemetry/instrument/threads/protocol.js';
import { WorkerLink, workerLinks } from '../../telemetry/instrument/threads/worker-link.js';
import { noteOutlet } from '../../telemetry/metrics/readers/outlets.js';
import { sharing } from '../../telemetry/metrics/series/slots.js';
import { MainLink } from './main-link.js';

const JOIN_RETRY_MS = 100;
const JOIN_TIMEOUT_MS = 5000;
/** A worker whose end we would not see is presumed to have ended after this long a silence. It may only be blocked. */
const SILENCE_LIMIT_MS = 300_000;
const MAX_PRESUMED_ENDED = 100;

/** The running workers whose `exit` event we listen for. */
const watched = new Set<number>();

function endLink(id: number): void {
  for (const link of workerLinks) if (link.threadId === id && link.worker === undefined) link.end();
}

/** A worker that is terminated cannot say so. */
function noteEndOf(worker: Worker): void {
  const id = worker.threadId;
  watched.add(id);
  worker.once('exit', () => (watched.delete(id), endLink(id)));
}

/** For the workers that `process.on('worker')` misses: those that were there first, and those of other workers. */
export function sweepSilentWorkers(): void {
  const unwatched = [...workerLinks].filter((link) => link.worker === undefined && !watched.has(link.threadId));
  for (const link of unwatched) {
    link.drain();
    if (link.blocked > SILENCE_LIMIT_MS) link.presumeEnded();
  }
  for (const link of unwatched.filter(({ presumedEnded }) => presumedEnded).slice(0, -MAX_PRESUMED_ENDED)) link.end();
}

/** On the main thread, lets the application's workers join. Returns a function that ends that. */
export function admitWorkers(): () => void {
  if (!isMainThread || 'bun' in process.versions || 'deno' in process.versions) return () => {};
  const joinChannel = detached(() => new BroadcastChannel(JOIN_CHANNEL));
  joinChannel.onmessage = ({ data: id }) => {
    if (typeof id === 'number' && ![...workerLinks].some((link) => link.threadId === id))
      new WorkerLink(id).sendConfig();
  };
  joinChannel.unref();
  process.on('worker', noteEndOf);
  const timer = scheduleDetached(() => setInterval(sweepSilentWorkers, SILENCE_LIMIT_MS / 10).unref());
  return () => {
    clearInterval(timer);
    process.off('worker', noteEndOf);
    joinChannel.close();
  };
}

let joining: Promise<void> | undefined;

async function join(): Promise<void> {
  const [joinChannel, channel] = detached(() => [
    new BroadcastChannel(JOIN_CHANNEL),
    new BroadcastChannel(channelOf(threadId)),
  ]);
  const knock = (): void => joinChannel.postMessage(threadId);
  const knocking = setInterval(knock, JOIN_RETRY_MS).unref();
  for (const it of [joinChannel, channel]) it.unref();
  noteOutlet();
  knock();
  const joined = new Promise<void>((resolve) => {
    channel.onmessage = ({ data }) => {
      const message = data as ToWorker;
      if (message.kind !== 'config') return;
      clearInterval(knocking);
      joinChannel.close();
      new MainLink(channel, message.config).follow(message.config);
      resolve();
    };
  });
  await new Promise<void>((resolve) => {
    const timer = setTimeout(() => {
      warn('joinMainThread() has had no answer so far. Call startTelemetry() on the main thread');
      resolve();
    }, JOIN_TIMEOUT_MS);
    void joined.then(() => resolve(clearTimeout(timer)));
  });
}

/**
 * In a worker thread that the application has started, sends its metrics and spans to the main thread's `startTelemetry()`.
 * Resolves when that has answered, or with a warning after five seconds. On the main thread it does nothing.
 */
export function joinMainThread(): Promise<void> {
  // A worker of `startThreads()` has joined already.
  return isMainThread || sharing.added !== undefined ? Promise.resolve() : (joining ??= join());
}
