// Under actorscope/register, it forks a child, or two workers of a cluster. Prints what a scrape then shows.
import { fork } from 'node:child_process';
import cluster from 'node:cluster';
import { once } from 'node:events';
import { span } from 'actorscope';

if (process.send === undefined) {
  const forks = process.argv[2] === 'cluster' ? [cluster.fork(), cluster.fork()] : [fork(process.argv[1])];
  await Promise.all(forks.map((forked) => once(forked, 'message')));
  const text = await (await fetch(`http://127.0.0.1:${process.env.ACTORSCOPE_PROMETHEUS__PORT}/metrics`)).text();
  console.log(text.match(/^span_processing_duration_seconds_count/gm)?.length ?? 0);
  for (const forked of forks) forked.kill();
} else {
  span('forked', () => {});
  process.on('message', () => {}).send('started');
}
