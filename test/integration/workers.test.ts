import { expect, it } from 'vitest';
import { eventually } from '../support/processes.js';
import { prometheusScraping, promtool } from '../support/servers.js';
import { request, twoWorkers } from '../support/workers.js';

it("gives a real Prometheus the exact totals of two workers, across a worker's restart", async () => {
  const { metricsUrl, tell, replace } = await twoWorkers();
  const query = await prometheusScraping(metricsUrl);
  const byWorker = async (text) =>
    Object.fromEntries((await query(text)).map((sample) => [sample.actorscope_worker, sample.value]));
  await Promise.all([tell(1, 100), tell(2, 7)]);
  await eventually(async () => expect(await byWorker('actor_messages_processed_total')).toEqual({ 1: 100, 2: 7 }));
  expect(await promtool(['check', 'metrics'], (await request(metricsUrl)).text)).toMatchObject({
    status: 0,
    stderr: '',
  });

  // One of the two holds the connection that Prometheus keeps open.
  await replace(1, 3);
  await tell(2, 30);
  await eventually(async () => expect(await byWorker('actor_messages_processed_total')).toEqual({ 2: 37 }));
  await replace(2, 4);
  await Promise.all([tell(3, 5), tell(4, 1)]);
  await eventually(async () => expect(await byWorker('actor_messages_processed_total')).toEqual({ 3: 5, 4: 1 }));
  expect(await query('sum(max_over_time(actor_messages_processed_total[10m]))')).toEqual([{ value: 143 }]);
  expect(await query('sum(resets(actor_messages_processed_total[10m]))')).toEqual([{ value: 0 }]);
});
