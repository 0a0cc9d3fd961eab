import { metricsFor, type Rate, type Recorder } from '../../index.js';
import type { AdapterActor, AdapterSystem } from '../adapter/index.js';
import type { Depth } from './depth.js';
import type { Named } from './library.js';

/** Seconds. A job may wait for much longer than a message in a mailbox. */
const WAIT_BUCKETS = [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600, 3600];

/** Queues of one name under different prefixes are different queues. */
export function prefixOf({ opts: { prefix } }: Named): string | undefined {
  return prefix === 'bull' ? undefined : prefix;
}

/** The one actor that all workers of a queue in this process share. It stops when the last of its users has closed. */
export class QueueActor {
  readonly actor: AdapterActor;
  readonly waits: Recorder;
  readonly retries: Rate;
  readonly stalls: Rate;
  /** Only the first is read, as all count the same jobs. */
  readonly #depths = new Set<Depth>();
  readonly #users = new Set<object>();

  constructor(
    system: AdapterSystem,
    first: Named,
    private readonly stopped: () => void,
  ) {
    // Even without a depth to give, `mailboxSize` says that jobs wait elsewhere. Their number is then absent, and not 0.
    this.actor = system.actor({ type: first.name, id: prefixOf(first), mailboxSize: () => this.#size() });
    const metrics = metricsFor(this.actor);
    this.waits = metrics.createRecorder('bullmq_job_wait_seconds', {
      unit: 's',
      buckets: WAIT_BUCKETS,
      description: 'Time from the adding of a job to its first attempt.',
    });
    this.retries = metrics.createRate('bullmq_job_retries_total', {
      description: 'Attempts that follow a failed one.',
    });
    this.stalls = metrics.createRate('bullmq_jobs_stalled_total', { description: 'Jobs found without a lock.' });
  }

  join(user: object): void {
    this.#users.add(user);
  }

  leave(user: object): void {
    if (!this.#users.delete(user) || this.#users.size > 0) return;
    this.actor.stop();
    this.stopped();
  }

  reportDepth(depth: Depth): void {
    this.#depths.add(depth);
    this.join(depth);
  }

  /** A `Queue` has no event for its closing, so that is noticed here. */
  #size(): number | undefined {
    for (const depth of this.#depths) {
      if (depth.queue.closing === undefined) return depth.read();
      this.#depths.delete(depth);
      this.leave(depth);
    }
    return undefined;
  }
}
