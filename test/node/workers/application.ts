/**
 * An application of two workers. Like PM2's, its primary knows nothing of telemetry. It passes each line of its input, an
 * id and a command, to that worker, and replaces a worker that dies.
 */
import cluster from 'node:cluster';
import { createInterface } from 'node:readline';

if (cluster.isPrimary) {
  const fork = () => cluster.fork().on('exit', fork);
  fork();
  fork();
  for await (const line of createInterface({ input: process.stdin })) {
    const [id, command] = line.split(' ');
    if (command === 'kill') cluster.workers[id].process.kill('SIGKILL');
    else cluster.workers[id].send(command);
  }
} else {
  const { metrics } = await import('@opentelemetry/api');
  const { instrument, span } = await import('actorscope');
  const { startTelemetry } = await import('actorscope/node');
  const { Actor, ActorSystem } = await import('actorscope/runtime');
  class Echo extends Actor {
    receive(message, sender) {
      sender.tell(message);
    }
  }
  // PM2 gives each application's name in this variable.
  if (process.env.pm_id) process.env.name = `app-${cluster.worker.id}`;
  const telemetry = await startTelemetry({ configFile: false });
  const system = instrument(new ActorSystem('shop'), { configFile: false });
  const echo = system.spawn(() => new Echo(), { name: `echo-${cluster.worker.id}` });
  const commands = {
    // It ends by itself, in case the test does not.
    block: () => (say('blocked'), Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5000)),
    terminate: () => system.terminate(),
    flush: () => (span('own', () => {}), telemetry.flush()),
  };
  const say = (text) => console.log(`${cluster.worker.id} ${text}`);
  metrics.getMeter('own').createCounter('starts').add(1);
  process.on('message', async (command) => {
    if (command in commands) await commands[command]();
    else for (let n = 0; n < Number(command); n++) await echo.ask('hello');
    say(`did ${command}`);
  });
  say(`up ${telemetry.metricsUrl} ${telemetry.consoleUrl}`);
}
