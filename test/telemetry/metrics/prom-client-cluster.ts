/** Two workers, each with an actor that has had some messages. The primary prints what prom-client aggregates. */
import { instrument, registerWithPromClient } from 'actorscope';
import { Actor, ActorSystem } from 'actorscope/runtime';
import cluster from 'node:cluster';
import { once } from 'node:events';
import client from 'prom-client';

const aggregator = new client.AggregatorRegistry();

if (cluster.isPrimary) {
  const workers = [2, 3].map((messages) => cluster.fork({ MESSAGES: messages }));
  await Promise.all(workers.map((worker) => once(worker, 'message')));
  process.stdout.write(await aggregator.clusterMetrics());
  for (const worker of workers) worker.kill();
} else {
  class Echo extends Actor {
    receive(message, sender) {
      sender.tell(message);
    }
  }
  registerWithPromClient(client.register);
  const ref = instrument(new ActorSystem('app'), { configFile: false }).spawn(() => new Echo());
  await Promise.all(Array.from({ length: Number(process.env.MESSAGES) }, () => ref.ask('x')));
  process.send('ready');
}
