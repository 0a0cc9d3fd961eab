/** A node whose sampler passes over every trace. Each line of its input is a route of nodes for a message to take. */
import { createInterface } from 'node:readline';
import { instrument, withNewTrace } from 'actorscope';
import { joinCluster } from 'actorscope/cluster';
import { startTelemetry } from 'actorscope/node';
import { Actor, ActorSystem } from 'actorscope/runtime';

const [name, servers, endpoint] = process.argv.slice(2);
const telemetry = await startTelemetry({
  configFile: false,
  serviceName: name,
  prometheus: { port: 0 },
  sampler: { tracesPerSecond: 0 },
  otlp: { endpoint, protocol: 'http/json', traces: { interval: 20 } },
});

class Hop extends Actor {
  receive({ type, route }) {
    pass(route);
    if (type === 'Failing') throw new Error('boom');
  }
}

/** A node's name with `!` after it fails there, once the message has been passed on. */
function pass([next, ...route]) {
  if (next !== undefined) cluster.refAt(next[0], '/user/hop').tell({ type: next[1] ? 'Failing' : 'Passing', route });
}

const system = instrument(new ActorSystem('app'), { configFile: false });
system.spawn(() => new Hop(), { name: 'hop', supervisor: 'resume' });
const cluster = await joinCluster(system, { servers, name });
console.log(`metrics ${telemetry.metricsUrl}`);
setInterval(() => console.log(`${cluster.state.members.filter(({ status }) => status === 'up').length} up`), 100);
for await (const line of createInterface({ input: process.stdin })) withNewTrace(line, () => pass(line.split(' ')));
