import type { Job } from './library.js';
import type { Metadata } from './metadata.js';

/** BullMQ numbers the jobs of `Queue.add`, gives a flow's jobs UUIDs, and refuses a whole number as a custom id. */
const NUMBERED = /^\d+$/;

/**
 * When the job became ready to run, as from `Date.now()`; undefined if that is not known.
 *
 * BullMQ stores only when a job was added. That is its start of waiting unless it was held back since: by a delay, which
 * `promote` and `changeDelay` alter without a trace; by its children; or by an earlier attempt.
 */
export function readySince(job: Job, { actorscope }: Metadata): number | undefined {
  const { delay, timestamp, deduplication } = job.opts;
  // A retry by hand can reset the counters, but leaves the stack trace.
  const isFirstAttempt = job.attemptsStarted === 1 && job.attemptsMade === 0 && !job.stacktrace?.length;
  const wasHeldBack = Boolean(delay) || Boolean(job.repeatJobKey) || deduplication?.keepLastIfActive === true;
  const isChildless = actorscope === undefined ? NUMBERED.test(job.id ?? '') : actorscope === 'ready';
  // The application may have set the timestamp to anything, and the producer's clock may be ahead of ours.
  const isTrueTime = timestamp === undefined && job.timestamp <= Date.now();
  return isFirstAttempt && !wasHeldBack && isChildless && isTrueTime ? job.timestamp : undefined;
}
