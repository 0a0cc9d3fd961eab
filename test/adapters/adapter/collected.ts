/** Run with --expose-gc. Prints what is left of things that an application has let go of without a word. */
import { setTimeout as sleep } from 'node:timers/promises';
import { metricsFor } from 'actorscope';
import { observeSystem } from 'actorscope/adapter';
import { ManualClock, startTestTelemetry } from 'actorscope/testing';

const { metric, logger } = startTestTelemetry();
const clock = new ManualClock();
const MINUTES = 60_000;

async function collect() {
  for (let round = 0; round < 10; round++) await sleep(5).then(() => globalThis.gc());
}

function scene(name) {
  const system = observeSystem(name, { clock, logger, configFile: false, tracing: { enabled: false } });
  return [system, (metricName, labels) => metric(`actor_${metricName}`, { actor_system: name, ...labels })];
}

async function neverRun() {
  const [system, read] = scene('neverRun');
  const room = system.actor({ type: 'Room' });
  const kept = room.enqueue('kept');
  const jobs = Array.from({ length: 100 }, () => {
    const job = {};
    job.envelope = room.enqueue(job);
    return new WeakRef(job);
  });
  await clock.advance(1000);
  await collect();
  const alive = jobs.filter((job) => job.deref() !== undefined).length;
  const found = {
    alive,
    waiting: read('mailbox_size'),
    abandoned: read('dead_letters_total', { reason: 'abandoned' }),
  };
  return kept.run(() => found);
}

async function idForEachRequest() {
  const [system, read] = scene('idForEachRequest');
  for (let id = 0; id < 30_000; id++)
    system
      .actor({ type: 'Request', id })
      .enqueue('job')
      .run(() => {});
  await collect();
  return { running: read('running'), processed: read('messages_processed_total') };
}

async function idle() {
  const [system, read] = scene('idle');
  const make = (type, options) => system.actor({ type, id: 1, ...options });
  make('Forgotten');
  make('Fixed', { id: undefined });
  make('External', { mailboxSize: () => 0 });
  const held = [
    make('Held'),
    make('Child', { parent: make('Parent') }),
    make('Waiting').enqueue('job'),
    make('Running').enqueue('job').start(),
  ];
  await clock.advance(10 * MINUTES);
  await collect();
  const types = ['Forgotten', 'Fixed', 'External', 'Held', 'Parent', 'Child', 'Waiting', 'Running'];
  const running = types.filter((type) => read('running', { actor_class: type }) === 1);
  held.at(-1).end();
  return running;
}

async function neverEnded() {
  const [system, read] = scene('neverEnded');
  const leave = () => {
    const room = system.actor({ type: 'Room' });
    room.enqueue('job').start();
    room.stop();
  };
  leave();
  clock.jump(1000);
  await collect();
  return { running: read('running'), oldest: read('processing_oldest_seconds') };
}

async function gauged() {
  const [system, read] = scene('gauged');
  const make = (id) => {
    const room = system.actor({ type: 'Room', id });
    metricsFor(room).createProvidingGauge('letters', () => room.path.length);
    return room;
  };
  make('forgotten');
  const held = make('held');
  await clock.advance(10 * MINUTES);
  await collect();
  return { running: read('running'), onlyHeld: metric('letters') === held.path.length };
}

const results = {};
for (const check of [neverRun, idForEachRequest, idle, neverEnded, gauged]) results[check.name] = await check();
console.log(JSON.stringify(results));
