/** Sends the caller's context with each job. Arguments that are not what BullMQ takes are passed on, for it to refuse. */
import type { AdapterSystem } from '../adapter/index.js';
import type { AddedFlow, FlowProducer, NewJob, Queue } from './library.js';
import { isTaken, removeMetadata, withMetadata } from './metadata.js';

function withContext(job: NewJob, headers: object): NewJob {
  if (typeof job !== 'object' || job === null) return job;
  const opts = withMetadata(job.opts, headers, (job.children?.length ?? 0) > 0);
  return job.children === undefined
    ? { ...job, opts }
    : { ...job, opts, children: allWithContext(job.children, headers) };
}

function allWithContext(jobs: readonly NewJob[], headers: object): readonly NewJob[] {
  return Array.isArray(jobs) ? jobs.map((job: NewJob) => withContext(job, headers)) : jobs;
}

function removeFromFlow({ job, children }: AddedFlow): void {
  removeMetadata(job);
  children?.forEach(removeFromFlow);
}

export function observeQueue(system: AdapterSystem, queue: Queue): void {
  if (isTaken(queue.defaultJobOptions)) return;
  const add = queue.add.bind(queue);
  const addBulk = queue.addBulk.bind(queue);
  queue.add = async (name, data, options) => {
    const repeats = queue.defaultJobOptions?.repeat !== undefined;
    const job = await add(name, data, repeats ? options : withMetadata(options, system.headers(), false));
    // Version 5 returns nothing for a repeatable job that has no further run.
    if (job !== undefined) removeMetadata(job);
    return job;
  };
  queue.addBulk = async (jobs) => {
    const added = await addBulk(allWithContext(jobs, system.headers()));
    added.forEach(removeMetadata);
    return added;
  };
}

export function observeFlowProducer(system: AdapterSystem, producer: FlowProducer): void {
  const add = producer.add.bind(producer);
  const addBulk = producer.addBulk.bind(producer);
  producer.add = async (flow, options) => {
    const added = await add(withContext(flow, system.headers()), options);
    if (added !== undefined) removeFromFlow(added);
    return added;
  };
  producer.addBulk = async (flows) => {
    const added = await addBulk(allWithContext(flows, system.headers()));
    added?.forEach(removeFromFlow);
    return added;
  };
}
