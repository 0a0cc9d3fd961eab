/** The parts of BullMQ that the adapter uses. They are the same in versions 5 and 6, except where a comment says so. */

export interface JobOptions {
  telemetry?: { metadata?: string | undefined; omitContext?: boolean | undefined } | undefined;
  readonly delay?: number;
  readonly timestamp?: number;
  readonly repeat?: object;
  readonly deduplication?: { readonly keepLastIfActive?: boolean };
}

export interface Job {
  readonly id?: string;
  readonly name: string;
  readonly data: unknown;
  readonly opts: JobOptions;
  /** When it was added, on the producer's clock. */
  readonly timestamp: number;
  /** How often a worker has taken it, this time included. */
  readonly attemptsStarted: number;
  /** How many of those attempts have failed or completed. */
  readonly attemptsMade: number;
  readonly stacktrace?: readonly string[] | null;
  /** The id of its scheduler, if it has one. */
  readonly repeatJobKey?: string;
}

/** What `addBulk` and a flow take. Only a flow's jobs have children. */
export interface NewJob {
  readonly opts?: JobOptions | undefined;
  readonly children?: readonly NewJob[] | undefined;
}

export interface AddedFlow {
  readonly job: Job;
  readonly children?: readonly AddedFlow[];
}

interface Connected {
  /** `telemetry` is set where BullMQ makes spans itself, as with bullmq-otel. */
  readonly opts: { readonly prefix?: string; readonly telemetry?: unknown };
  readonly closing?: Promise<void>;
}

export interface Named extends Connected {
  readonly name: string;
}

type Client = Promise<{ readonly status?: string } | undefined>;

export interface Queue extends Named {
  readonly defaultJobOptions?: JobOptions;
  /** Version 5 has the Redis client here. Version 6 has it on its backend, unless that is no Redis. */
  readonly client?: Client;
  getBackend?(): { readonly client?: Client };
  add(name: string, data: unknown, options?: JobOptions): Promise<Job>;
  addBulk(jobs: readonly NewJob[]): Promise<Job[]>;
  getJobCountByTypes(...states: string[]): Promise<number>;
}

export interface FlowProducer extends Connected {
  add(flow: NewJob, options?: unknown): Promise<AddedFlow | undefined>;
  addBulk(flows: readonly NewJob[]): Promise<AddedFlow[] | undefined>;
}

export interface Worker extends Named {
  /** Calls the processor, also a sandboxed one. BullMQ has it for subclasses to override. */
  callProcessJob(job: Job, ...rest: unknown[]): unknown;
  on(event: 'failed', listener: (job: Job | undefined, error: Error) => void): unknown;
  on(event: 'stalled' | 'closed', listener: () => void): unknown;
}
