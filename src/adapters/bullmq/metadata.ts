/**
 * What travels with a job: W3C headers as JSON, in the option that BullMQ keeps for telemetry. bullmq-otel writes the same
 * there, so either can read the other's. Our further key, `actorscope`, marks the text as ours, and says whether the job
 * has to wait for children, which a worker cannot see.
 */
import type { Job, JobOptions } from './library.js';

export interface Metadata {
  readonly actorscope?: 'ready' | 'parent';
}

/** Empty for a job without metadata, or with some that is not JSON. */
export function metadataOf(options: JobOptions | undefined): Metadata {
  try {
    return Object(JSON.parse(options?.telemetry?.metadata ?? '{}')) as Metadata;
  } catch {
    return {};
  }
}

/** Whether the application has a use of its own for the option. Our text may come back in the copy of a job's options. */
export function isTaken(options: JobOptions | undefined): boolean {
  const { metadata, omitContext } = options?.telemetry ?? {};
  return omitContext === true || (metadata !== undefined && metadataOf(options).actorscope === undefined);
}

export function withMetadata(
  options: JobOptions | undefined,
  headers: object,
  hasChildren: boolean,
): JobOptions | undefined {
  // Every run of a repeatable job gets these options, and would join the one flow that has set it up.
  if (isTaken(options) || options?.repeat !== undefined) return options;
  const metadata: Metadata = { ...headers, actorscope: hasChildren ? 'parent' : 'ready' };
  return { ...options, telemetry: { ...options?.telemetry, metadata: JSON.stringify(metadata) } };
}

/** Takes our text off a job before the application gets it. The stored job keeps it, for its next attempt. */
export function removeMetadata({ opts }: Job): void {
  if (metadataOf(opts).actorscope === undefined) return;
  delete opts.telemetry!.metadata;
  if (Object.keys(opts.telemetry!).length === 0) delete opts.telemetry;
}
