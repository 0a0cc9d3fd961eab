import { createServer, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { instrument, loggerFor, span, stopwatch } from 'actorscope';
import { joinCluster } from 'actorscope/cluster';
import { memoryJournal, startPersistence } from 'actorscope/persistence';
import { memoryStore, startReminders } from 'actorscope/reminders';
import { ActorSystem } from 'actorscope/runtime';
import { instrumentedPipeline } from 'actorscope/streams';
import { startThreads } from 'actorscope/threads';
import { instrumentXState } from 'actorscope/xstate';
import express from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { createActor, createMachine, fromPromise } from 'xstate';
import { BUILT_IN } from '../../src/telemetry/metrics/built-in.js';
import { add, SnapshotLedger } from '../actors/persistence/ledger.js';
import { actor, echo, fail, obey } from '../support/actors.js';
import { codeBlocks, page, PAGES } from '../support/docs.js';
import { joined, natsServer } from '../support/nats.js';
import { eventually, folderWith, freePort, listening, runScript } from '../support/processes.js';
import { EVERYTHING, SINKS } from '../support/stages.js';
import { started } from '../support/started.js';

it('has a first example of a cluster that runs, and ends', async () => {
  const code = codeBlocks('ts', ['docs/cluster.md'])[0].code.replace('nats://127.0.0.1:4222', (await natsServer()).url);
  expect(await runScript(`${folderWith({ 'example.mts': code })}/example.mts`)).toEqual({
    status: 0,
    stdout: '1\n',
    stderr: '',
  });
});

/** Stages what the metrics of `docs/incidents.md` count. The block needs a system with a real clock. */
async function stageIncidents(logger) {
  const settings = {
    configFile: false,
    logger,
    thresholds: { eventLoop: 100 },
    metrics: { messageTypeHistograms: true, actors: { excludes: '/user/quiet' } },
  };
  const system = instrument(new ActorSystem('incidents'), settings);
  onTestFinished(() => system.terminate());
  system.spawn(actor('Quiet'), { name: 'quiet' });
  const players = Array.from({ length: 20 }, () => system.spawn(actor('Player', echo)));
  await Promise.all([...players, ...Array(500).fill(players[0])].map((player) => player.ask(1)));
  const waiting = system.spawn(actor('Waiting', () => sleep(50)));
  waiting.tell(1);
  system
    .spawn(actor('Blocking', obey))
    .tell(() => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200));
  system.spawn(actor('Failing', obey), { supervisor: 'stop' }).tell(fail());
  await waiting.ask(1, { timeout: 500 }).catch(() => {});

  const port = await listening(createServer(express().get('/fails', (_, response) => response.sendStatus(500))));
  await new Promise((resolve) => get(`http://127.0.0.1:${port}/fails`, (answer) => answer.resume().on('end', resolve)));
}

async function stageThreadsAndPersistence(logger) {
  const system = instrument(new ActorSystem('more'), { configFile: false, logger });
  onTestFinished(() => system.terminate());
  await startThreads(system, { size: 1 });
  await startPersistence(system, { storage: memoryJournal(), snapshotEvery: 1 });
  await system.spawn(() => new SnapshotLedger('one')).ask(add(1));
}

it('has a metrics reference with every metric of a scrape, its type and its labels, and no other', async () => {
  const nats = await natsServer();
  const graphite = { enabled: true, port: await freePort(), maxBufferedLines: 1 };
  const { system, clock, telemetry, metric, logger } = await started(
    { graphite, otlp: { traces: { maxQueueSize: 1 } } },
    { metrics: { maxMessageTypes: 1 } },
  );
  const ref = system.spawnRouter(actor('A', obey), { size: 1 });
  ref.tell((context, sender) => (loggerFor(context).info('line'), sender.tell('lost'), clock.jump(6000)));
  ref.tell('another type');
  await ref.ask(fail()).catch(() => {});
  span('step', () => stopwatch.start('lap', () => stopwatch.stop('lap')));
  await instrumentedPipeline({ name: 's', ...EVERYTHING }, [1], SINKS.node(fail())).catch(() => {});
  instrumentXState(createActor(fromPromise(() => new Promise(() => {}))))
    .start()
    .stop();
  const states = { a: { on: { Go: 'b' } }, b: { type: 'final' } };
  instrumentXState(createActor(createMachine({ initial: 'a', states })))
    .start()
    .send({ type: 'Go' });
  const cluster = await joinCluster(system, { servers: nats.url });
  await (await cluster.region('things', actor('Thing', echo))).entity('x').ask(1);
  const reminders = await startReminders(system, { cluster, storage: memoryStore() });
  await reminders.clientFor('things', 'x').scheduleOnce('k', 0, 1);
  await eventually(() => clock.advance(1000).then(() => expect(metric('actor_reminders_attempts_total')).toBe(1)));
  const other = await joined(nats, 'other');
  await eventually(() => expect(cluster.state.members).toHaveLength(2));
  cluster.refAt(other.name, '/user/none').tell(() => {});
  await stageIncidents(logger);
  await stageThreadsAndPersistence(logger);
  await eventually(() => expect(metric('actor_thread_heap_bytes')).toBeGreaterThan(0));
  await telemetry.flush();

  const text = await (await fetch(telemetry.metricsUrl)).text();
  const scraped = [...text.matchAll(/^# TYPE (?!target_info)(\w+) (\w+)\n(.*)/gm)].map(([, name, type, sample]) => {
    const labels = [...sample.matchAll(/(\w+)="/g)]
      .map(([, label]) => label)
      .filter((label) => !/^(le|stream|actor_(system|group|class|dispatcher|router|node|thread))$/.test(label));
    return [name, type, ...labels.sort()].join(' ');
  });
  const documented = [
    ...PAGES.map(page)
      .join('')
      .matchAll(/^\| `(\w+)` +\| (counter|gauge|histogram) +\|(.*?)\|/gm),
  ].map(([, name, type, labels]) => [name, type, ...(labels.match(/\w+/g) ?? [])].join(' '));
  expect(documented.sort()).toEqual(scraped.sort());
  expect(scraped).toHaveLength(Object.keys(BUILT_IN).length);
});
