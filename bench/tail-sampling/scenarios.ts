/**
 * One service under one kind of strain: `scenarios.js <scenario> <on|off> <collector> <seconds>`. It has the default
 * settings, and tells its parent the most memory that it held after a collection.
 */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { instrument, loggerFor, span, withNewTrace } from 'actorscope';
import { ActorSystem, type ActorRef } from 'actorscope/runtime';
import pino from 'pino';
import { expectCount, scrape, totalIn } from '../contender.js';
import { Player, telemetry } from '../ours.js';
import { heapAfterGc } from '../sizes.js';

const [scenario, mode, endpoint, seconds] = process.argv.slice(2);
const WAITING = 1_000_000;
const BALL = { type: 'Ball' };

const running = await telemetry({
  otlp: { endpoint, protocol: 'http/json' },
  tailSampling: { enabled: mode === 'on' },
  http: { client: { enabled: false } },
});
const system = instrument(new ActorSystem('soak'), { configFile: false, logger: pino({}, { write() {} }) });
const spawn = (handler: ConstructorParameters<typeof Player>[0]): ActorRef =>
  system.spawn(() => new Player(handler), { supervisor: 'resume' }) as ActorRef;
const endsAt = performance.now() + Number(seconds) * 1000;
let most = 0;
const measure = (): void => void (most = Math.max(most, heapAfterGc()));

async function measureUntilTheEnd(): Promise<void> {
  while (performance.now() < endsAt) await sleep(3000).then(measure);
}

/** A request to /fail fails behind a tell, after it has been answered. One to /slow waits for its database. */
async function serve(): Promise<void> {
  const log = loggerFor(system);
  // An actor that fails handles one message in a turn. A single ledger would fall behind, and its mailbox be what is measured.
  const ledgers = Array.from({ length: 100 }, () =>
    spawn(({ type }) => {
      if (type === '/fail') throw new RangeError('negative balance');
    }),
  );
  const baskets = ledgers.map((ledger) =>
    spawn(async (message, sender) => {
      await span('query', () => Promise.resolve(), { attributes: { table: 'baskets' } });
      log.info('added');
      ledger.tell(message);
      if (message.type === '/slow') void sleep(1200).then(() => (sender as ActorRef).tell('ok'));
      else (sender as ActorRef).tell('ok');
    }),
  );
  let turn = 0;
  const server = createServer(({ url }, response) => {
    void baskets[turn++ % baskets.length]!.ask({ type: url }).then(() => response.end());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send!((server.address() as AddressInfo).port);
  await Promise.all([measureUntilTheEnd(), once(process, 'message')]);
}

async function endless(): Promise<void> {
  const player = spawn(() => void (performance.now() < endsAt && player.tell(BALL)));
  player.tell(BALL);
  await measureUntilTheEnd();
}

/** `fill` sends the messages to an actor that passes each on to a stuck one. */
async function backlog(fill: (forwarder: ActorRef) => Promise<void> | void): Promise<void> {
  let [forwarded, handled] = [0, 0];
  let release = (): void => {};
  const stuck = spawn(() => (handled++ === 0 ? new Promise<void>((resolve) => (release = resolve)) : undefined));
  await fill(spawn((message) => (forwarded++, stuck.tell(message))));
  while (forwarded < WAITING) await sleep(100);
  await sleep(1100);
  measure();
  release();
  while (handled < WAITING) await sleep(100);
  measure();
}

const SCENARIOS: Record<string, () => Promise<void>> = {
  'rare-trouble': serve,
  'all-failing': serve,
  endless,
  'backlog-of-one-flow': () =>
    backlog(async (forwarder) => {
      // The sampler takes the first flows, and this one is to be recorded.
      for (let n = 0; n < 20; n++) withNewTrace('first', () => {});
      await withNewTrace('batch', async () => {
        for (let n = 1; n <= WAITING; n++) if ((forwarder.tell(BALL), n % 500 === 0)) await setImmediate();
      });
    }),
  'backlog-of-many-flows': () =>
    backlog(async (forwarder) => {
      for (let n = 1; n <= WAITING; n++) if ((forwarder.tell(BALL), n % 500 === 0)) await setImmediate();
    }),
};

await SCENARIOS[scenario!]!();
await running.flush();
const text = await scrape(running.metricsUrl);
expectCount('Faults', totalIn(text, 'actorscope_errors_total'), 0);
const [kept, passedOver] = ['kept', 'over_budget'].map((what) => totalIn(text, `actorscope_traces_${what}_total`));
process.send!({ bytes: most, kept, passedOver, messages: totalIn(text, 'actor_messages_processed_total') }, () =>
  process.exit(),
);
