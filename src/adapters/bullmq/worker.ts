/** Observes each attempt at a job as one message. */
import type { Envelope } from '../adapter/index.js';
import type { Job, Worker } from './library.js';
import { metadataOf, removeMetadata, type Metadata } from './metadata.js';
import type { QueueActor } from './queue-actor.js';
import { readySince } from './wait.js';

export interface JobMessage {
  readonly type: string;
  readonly data: unknown;
}

/** A processor throws these to hand its job back, and BullMQ knows them by these names and this text. */
function isHandBack(error: unknown): boolean {
  const { name, message } = Object(error) as Partial<Error>;
  return (
    name === 'DelayedError' ||
    name === 'WaitingError' ||
    name === 'WaitingChildrenError' ||
    message === 'bullmq:rateLimitExceeded'
  );
}

/** A scheduler without a job name gives its jobs its own id as their name, and that is often a user's or an order's. */
function messageOf({ name, data, repeatJobKey }: Job): JobMessage {
  return { type: name === repeatJobKey ? '(scheduled)' : name, data };
}

function reasonOf({ message }: Error, processorHasReturned: boolean): string {
  if (processorHasReturned) return 'not-completed';
  return message === 'job stalled more than allowable limit' ? 'stalled' : 'not-started';
}

export function observeWorker(queue: QueueActor, worker: Worker, labelOf: (message: JobMessage) => string): void {
  const callProcessor = worker.callProcessJob.bind(worker);
  /** By job object, of which BullMQ makes a new one for each attempt. */
  const attempts = new WeakMap<Job, { readonly metadata: Metadata; failed: boolean }>();

  const enqueue = (job: Job, metadata: Metadata, sentAt?: number): Envelope<JobMessage> =>
    queue.actor.enqueue(
      messageOf(job),
      // With telemetry of its own, BullMQ has restored the context and started a span by now.
      worker.opts.telemetry ? { sentAt, span: false } : { sentAt, headers: job.repeatJobKey ? {} : metadata },
    );

  worker.callProcessJob = async (job, ...rest) => {
    const attempt = { metadata: metadataOf(job.opts), failed: false };
    attempts.set(job, attempt);
    removeMetadata(job);
    const sentAt = readySince(job, attempt.metadata);
    const envelope = enqueue(job, attempt.metadata, sentAt);
    const tags = { actor_message_type: labelOf(envelope.message) };
    if (sentAt !== undefined) queue.waits.withTags(tags).record(Math.max(0, Date.now() - sentAt) / 1000);
    if (job.attemptsMade > 0) queue.retries.withTags(tags).mark();

    let handBack: unknown;
    const result = await envelope.run(async () => {
      try {
        return await callProcessor(job, ...rest);
      } catch (error) {
        attempt.failed = !isHandBack(error);
        if (attempt.failed) throw error;
        return void (handBack = error);
      }
    });
    if (handBack !== undefined) throw handBack as Error;
    return result;
  };

  // BullMQ also fails jobs whose processor has not: it never calls that, or cannot store its result.
  worker.on('failed', (job, error) => {
    const attempt = job && attempts.get(job);
    if (job === undefined || attempt?.failed === true) return;
    enqueue(job, attempt?.metadata ?? metadataOf(job.opts)).drop(reasonOf(error, attempt !== undefined));
  });
  worker.on('stalled', () => queue.stalls.mark());
  worker.on('closed', () => queue.leave(worker));
  queue.join(worker);
}
