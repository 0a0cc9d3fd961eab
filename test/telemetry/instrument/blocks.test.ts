/** The clock is moved by hand inside the code that blocks, so no result depends on the machine's speed. */
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument } from 'actorscope';
import { observeQueue } from 'actorscope/adapter';
import { ActorSystem } from 'actorscope/runtime';
import { expect, it, onTestFinished, vi } from 'vitest';
import { actor, obey, testTelemetry } from '../../support/actors.js';
import { keeping, KEPT } from '../../support/kept.js';

/** The timer looks four times a second at this threshold. No real pause comes near it. */
const THRESHOLD = 60_000;
const BLOCK = 100_000;
const tick = () => sleep(300);

function watched({ logger, logs, metric } = testTelemetry()) {
  const realNow = performance.now.bind(performance);
  let ahead = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + ahead);
  const settings = {
    configFile: false,
    logger,
    thresholds: { eventLoop: THRESHOLD, processingTime: null, mailboxTime: null },
  };
  const system = instrument(new ActorSystem('real'), settings);
  onTestFinished(() => system.terminate());
  const spawn = (name, hooks) =>
    system.spawn(
      actor(name, async (...all) => obey(...all), hooks),
      { name },
    );
  const blocks = (actor_class = '') =>
    Math.round((metric('actor_event_loop_blocked_seconds_total', { actor_class }) ?? 0) / 100);
  const lines = () =>
    logs.filter(({ event }) => event === 'event-loop-blocked').map(({ msg }) => msg.replace(/\d+ ms/, 'long'));
  return { system, settings, spawn, blocks, lines, metric, block: (ms = BLOCK) => void (ahead += ms) };
}

it('charges a handler or hook that has not returned at once, and only once', async () => {
  const { system, spawn, block, blocks, lines, metric } = watched();
  await tick();
  system.spawn(actor('Sync', obey), { name: 'Sync' }).tell(() => block());
  spawn('Async').tell(() => (block(), sleep(5)));
  spawn('Starting', { preStart: () => block() });
  await tick();
  expect(['Sync', 'Async', 'Starting', ''].map(blocks)).toEqual([1, 1, 1, 0]);
  expect(metric('actor_events_total', { event: 'event-loop-blocked' })).toBe(3);
  expect(lines()).toContain('/user/Sync blocked the event loop for long on function');
});

it('charges the inner of two handlers, if that is the one', async () => {
  const { spawn, settings, block, blocks } = watched();
  const queue = observeQueue('Inner', settings);
  onTestFinished(() => queue.system.close());
  await tick();
  spawn('Outer').tell(() => queue.wrap(block)());
  await tick();
  expect(['Inner', 'Outer', ''].map(blocks)).toEqual([1, 0, 0]);
});

it.each([
  ['in one piece', (block) => block()],
  [
    'in many',
    async (block) => {
      for (let n = 0; n < 100; n++) await block(BLOCK / 100);
    },
  ],
])('charges code after an await, %s, by its third block, and never a victim', async (_, burn) => {
  const { spawn, block, blocks, lines } = watched();
  const [culprit, victim] = [spawn('Culprit'), spawn('Victim')];
  await tick();
  for (let n = 0; n < 4; n++) {
    victim.tell(() => sleep(30));
    culprit.tell(() => sleep(5).then(() => burn(block)));
    await tick().then(tick);
  }
  expect(['Culprit', 'Victim', ''].map(blocks)).toEqual([2, 0, 2]);
  expect(lines().map((line) => line.includes('not known yet'))).toEqual([true, true, false, false]);
});

it("reports a block that is no actor's as that", async () => {
  const { spawn, block, blocks, lines } = watched();
  const victim = spawn('Victim');
  await tick();
  for (let n = 0; n < 3; n++) {
    victim.tell(() => sleep(30));
    await sleep(5)
      .then(() => block())
      .then(tick)
      .then(tick);
  }
  expect([blocks('Victim'), blocks(), lines().at(-1)]).toEqual([
    0,
    3,
    "the event loop was blocked for long by no actor's handler",
  ]);
});

it('charges no actor for what runs on in its context after its handler has ended', async () => {
  const { spawn, block, blocks } = watched();
  const starter = spawn('Starter');
  await tick();
  for (let n = 0; n < 3; n++) await (starter.tell(() => void sleep(5).then(() => block())), tick().then(tick));
  expect(['Starter', ''].map(blocks)).toEqual([0, 3]);
});

it('makes no outlier of a victim, and says how much of its time was not its own', async () => {
  const { system, spawn, block, metric } = watched();
  const players = Array.from({ length: 20 }, () => system.spawn(actor('Player', obey)));
  await tick();
  for (const ref of players) ref.tell('move');
  players[3].tell(() => sleep(50));
  await sleep(5);
  spawn('Hog').tell(() => block(BLOCK / 1.5));
  await tick();
  expect(metric('actor_message_blocked_seconds_total', { actor_class: 'Player' })).toBeCloseTo(66.7, -1);
  expect(metric('actor_hot_processing_seconds')).toBeUndefined();
});

it('stops timing continuations when the blocks have stopped', async () => {
  const { spawn, block, blocks } = watched();
  const culprit = spawn('Culprit');
  const blockAfterAwait = () => (culprit.tell(() => sleep(5).then(() => block())), tick().then(tick));
  await tick();
  for (let n = 0; n < 3; n++) await blockAfterAwait();
  for (let n = 0; n < 7; n++) await (block(THRESHOLD - 5000), tick());
  await blockAfterAwait();
  expect(['Culprit', ''].map(blocks)).toEqual([1, 3]);
});

it('keeps the trace, with the event on its span', async () => {
  const made = await keeping({ latency: '1 day' });
  const { spawn, block } = watched({ ...made, logger: undefined });
  vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await spawn('Culprit').ask((_, sender) => (block(), sender.tell('done')), { timeout: Infinity });
  await tick();
  const span = (await made.exported()).find(({ name }) => name.startsWith('actor.receive'));
  expect([span.attributes[KEPT], span.events.map(({ name }) => name)]).toEqual([
    'threshold',
    ['actor.event-loop-blocked'],
  ]);
});
