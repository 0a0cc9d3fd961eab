// Tries each entry point, and prints what works on the runtime that runs it. Its argument is a NATS server.
import { once } from 'node:events';
import http from 'node:http';
import { instrument, mdc } from 'actorscope';
import { observeQueue } from 'actorscope/adapter';
import { joinCluster } from 'actorscope/cluster';
import { startTelemetry } from 'actorscope/node';
import { sqliteStore, startReminders } from 'actorscope/reminders';
import { Actor, ActorSystem } from 'actorscope/runtime';
import { askSink, instrumentedPipeline } from 'actorscope/streams';
import { startTestTelemetry } from 'actorscope/testing';
import { instrumentXState } from 'actorscope/xstate';
import { createActor, createMachine } from 'xstate';

class Echo extends Actor {
  async receive(_, sender) {
    await null;
    sender.tell(mdc.get('user') ?? 'nobody');
  }
}

startTestTelemetry().shutdown();
const spans = [];
const exporter = { export: (batch, done) => (spans.push(...batch), done({ code: 0 })), shutdown: async () => {} };
const telemetry = await startTelemetry({
  sampler: { type: 'always' },
  prometheus: { port: 0 },
  console: { enabled: true, port: 0 },
  spanExporters: [exporter],
});
const system = instrument(new ActorSystem('any'));
const echo = system.spawn(() => new Echo());
const server = http.createServer((_, response) => echo.ask('served').then((text) => response.end(text)));
await once(server.listen(0, '127.0.0.1'), 'listening');
const url = `http://127.0.0.1:${server.address().port}`;
const text = async (address) => (await fetch(address)).text();
const hasSpan = async (test) => (await telemetry.flush(), spans.some(test));
const scraped = async (pattern) => pattern.test(await text(telemetry.metricsUrl));
const madeBy = (library, kind) => (span) => span.kind === kind && span.instrumentationScope.name.endsWith(library);

const features = {
  async context() {
    const users = ['ann', 'bob'];
    return String(await Promise.all(users.map((user) => mdc.run({ user }, () => echo.ask('x'))))) === String(users);
  },
  spans: () => hasSpan(({ name, parentSpanContext }) => name === 'actor.receive: Echo.string' && parentSpanContext),
  metrics: () => scraped(/^actor_messages_processed_total\{.*\} 2$/m),
  console: async () => (await text(`${telemetry.consoleUrl}api/traces`)).includes('Echo'),
  adapter: () => (observeQueue('jobs').wrap(() => {})(), scraped(/actor_system="jobs"/)),
  xstate() {
    instrumentXState(createActor(createMachine({ id: 'door' })))
      .start()
      .send({ type: 'Open' });
    return hasSpan(({ name }) => name.endsWith('door.Open'));
  },
  streams: () => instrumentedPipeline({ name: 'names' }, ['Ann'], askSink(echo)).then(() => scraped(/"names"/)),
  'fetch spans': async () => (await text(url), hasSpan(madeBy('undici', 2))),
  'HTTP server spans': () => hasSpan(madeBy('http', 1)),
  async 'HTTP client spans'() {
    await new Promise((resolve) => http.get(url, (response) => response.resume().on('end', resolve)));
    return hasSpan(madeBy('http', 2));
  },
  'memory metrics': () => scraped(/^process_memory_usage/m),
  'heap metrics': () => scraped(/^v8js_memory_heap_used/m),
  SQLite: () => startReminders(system, { regions: { any: () => echo }, storage: sqliteStore(`${process.pid}.db`) }),
  cluster: () => joinCluster(system, { servers: process.argv[2] }),
};
const missing = [];
for (const [name, works] of Object.entries(features)) if (!(await works().catch(() => false))) missing.push(name);
server.close();
await system.terminate();
await telemetry.shutdown();
console.log(JSON.stringify({ missing }));
