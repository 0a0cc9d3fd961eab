/**
 * One process of the contract suite. It serves one actor, `Front` or `Back`, on Moleculer or BullMQ, and obeys its parent.
 * A message's content is a list of steps for its handler, as functions cannot cross to another process.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { explain, loggerFor, mdc, metricsFor, span, uninstrument, withNewTrace } from 'actorscope';
import { observeBullMQ } from 'actorscope/bullmq';
import { moleculerMiddleware } from 'actorscope/moleculer';
import { startTelemetry } from 'actorscope/node';

const { library, self, port, settings, started, withOtel } = JSON.parse(process.argv[2]);
const telemetry = await startTelemetry({ configFile: false, prometheus: { port: 0 }, serviceName: self, ...started });
const options = { configFile: false, system: 'app', ...settings };

async function onMoleculer() {
  const { ServiceBroker } = (await import(library)).default;
  const middleware = moleculerMiddleware(options);
  const broker = new ServiceBroker({
    nodeID: self,
    logger: false,
    transporter: `nats://127.0.0.1:${port}`,
    bulkhead: { enabled: true, concurrency: 1, maxQueueSize: 2 },
    middlewares: [middleware],
  });
  const actions = Object.fromEntries(
    ['Go', 'Job', 'Tick'].map((type) => [type, ({ params }) => perform(params.steps)]),
  );
  const service = broker.createService({ name: self, actions });
  await broker.start();
  return {
    system: middleware.system,
    meet: () => broker.waitForServices(['Front', 'Back'], 0, 20),
    call: (to, type, steps) => broker.call(`${to}.${type}`, { steps }),
    stop: () => broker.destroyService(service),
  };
}

async function onBullMQ() {
  const { Queue, QueueEvents, Worker } = await import(library);
  const observer = observeBullMQ(options);
  const connection = { host: '127.0.0.1', port };
  const shared = { connection, ...(withOtel && { telemetry: new (await import('bullmq-otel')).BullMQOtel() }) };
  const [queues, events] = [{}, {}];
  for (const name of ['Front', 'Back']) {
    queues[name] = observer.observe(new Queue(name, shared));
    events[name] = new QueueEvents(name, { connection, lastEventId: '0' });
  }
  const worker = observer.observe(new Worker(self, ({ data }) => perform(data.steps), shared));
  return {
    system: observer.system,
    meet: () => worker.waitUntilReady(),
    call: async (to, type, steps) => (await queues[to].add(type, { steps })).waitUntilFinished(events[to]),
    stop: () => worker.close(),
  };
}

const runtime = await (library.startsWith('moleculer') ? onMoleculer() : onBullMQ());
const actor = () => runtime.system.actor({ type: self });
const tell = (...message) => void runtime.call(...message).catch(() => {});

const STEPS = {
  call: runtime.call,
  tell,
  caught: (steps) => perform(steps).catch(() => {}),
  together: (...lists) => Promise.all(lists.map(perform)),
  span: (name, steps) => span(name, () => perform(steps)),
  request: (token, steps) => mdc.run({ user: token }, () => withNewTrace('request', () => perform(steps), { token })),
  later: (...message) => void setTimeout(() => tell(...message), 1),
  sleep: (ms) => sleep(ms),
  log: (text) => loggerFor(actor()).info(text),
  fail: () => Promise.reject(new RangeError('too far')),
  sell: () => [metricsFor(actor()).createRate('sold').mark(2), metricsFor(actor()).createCounter('open').increment()],
  meet: runtime.meet,
  stop: runtime.stop,
  flush: () => telemetry.flush(),
  explain: (path) => String(explain(runtime.system, path)),
  uninstrument: () => void uninstrument(runtime.system),
  metricsUrl: () => telemetry.metricsUrl,
};

/** Gives the last step's result if that is text. */
async function perform(steps) {
  let result;
  for (const [name, ...given] of steps) result = await STEPS[name](...given);
  return typeof result === 'string' ? result : undefined;
}

process.on('message', ({ id, steps }) =>
  perform(steps).then(
    (result) => process.send({ id, result }),
    (error) => process.send({ id, result: `failed: ${error.message}` }),
  ),
);
process.send({ id: 0 });
