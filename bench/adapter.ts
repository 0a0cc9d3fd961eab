/** What the adapter adds to a task in a queue. */
import { observeQueue } from 'actorscope/adapter';
import { inBatches } from './batches.js';
import { byHand } from './by-hand.js';
import { expectCount, expectProcessed } from './contender.js';
import { telemetry } from './ours.js';
import type { Session } from './session.js';

const QUEUED = 100;

/** Tasks that wait in an array, a hundred at a time. Each begins a flow. */
export async function queuedTasks(contender: string): Promise<Session> {
  let handled = 0;
  const job = (): void => void handled++;
  let task = (): (() => unknown) => job;
  let verify: (messages: number) => unknown = () => {};

  if (contender === 'default') {
    const { metricsUrl } = await telemetry();
    const queue = observeQueue('bench', { configFile: false });
    task = () => queue.wrap(job);
    verify = (messages) => expectProcessed(metricsUrl, messages);
  } else if (contender === 'hand-written') {
    const kit = await byHand('opentelemetry');
    const receive = kit.observed(job);
    task = () => receive.bind(undefined, kit.wrap({ type: 'job' }), undefined);
    verify = kit.verify;
  }
  const batch = (): void => {
    for (const run of Array.from({ length: QUEUED }, task)) run();
  };
  return inBatches(QUEUED, batch, (sent) => {
    expectCount('Tasks run', handled, sent);
    return verify(handled);
  });
}
