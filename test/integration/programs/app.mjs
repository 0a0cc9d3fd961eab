// A service to be bundled. It imports every entry point, and has none of the optional peers but XState.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { instrument } from 'actorscope';
import { observeQueue } from 'actorscope/adapter';
import { joinCluster } from 'actorscope/cluster';
import { startTelemetry } from 'actorscope/node';
import { postgresStore, startReminders } from 'actorscope/reminders';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { askSink, instrumentedPipeline } from 'actorscope/streams';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine } from 'xstate';

class Greeter extends Actor {
  door = instrumentXState(createActor(createMachine({ id: 'door' }))).start();

  receive(name, sender) {
    this.door.send({ type: 'Open' });
    sender.tell(`Hello, ${name}`);
  }
}

async function main() {
  const telemetry = await startTelemetry({ console: { enabled: true, port: 0 } });
  const system = instrument(new ActorSystem('web'));
  const greeter = system.spawn(() => new Greeter());
  const server = createServer((_, response) =>
    instrumentedPipeline({ name: 'names' }, ['Ann'], askSink(greeter)).then(() => response.end()),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  await (await fetch(`http://127.0.0.1:${server.address().port}`)).text();
  console.log((await (await fetch(`${telemetry.consoleUrl}main.js`)).text()).slice(0, 22));

  observeQueue('chores').wrap(() => {})();

  const regions = { any: () => greeter };
  const report = (error) => console.log(error.message);
  await joinCluster(system, { servers: '127.0.0.1:1' }).catch(report);
  await startReminders(system, { regions }).catch(report);
  const storage = postgresStore('postgres://127.0.0.1:1/none');
  await startReminders(new ActorSystem('other'), { regions, storage }).catch(report);
  server.close();
  await system.terminate();
  await telemetry.shutdown();
}

main();
