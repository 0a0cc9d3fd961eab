/** A hand-over costs a healthy entity no message, and never runs one twice. */
import { setTimeout as sleep } from 'node:timers/promises';
import { fencingToken } from 'actorscope/cluster';
import { expect, it, onTestFinished } from 'vitest';
import { actor, obey, testTelemetry } from '../../support/actors.js';
import { joined, natsServer, nodes, proxyTo } from '../../support/nats.js';
import { eventually } from '../../support/processes.js';

/** Entities that answer with their node. `overlaps` has those that were made while they ran elsewhere. */
function tracked() {
  const [running, overlaps, gate] = [new Set(), [], {}];
  gate.promise = new Promise((resolve) => (gate.resolve = resolve));
  async function declare(node, options = { shards: 1 }) {
    const receive = async ({ hang, work, asks }, sender, context) => {
      if (hang) await gate.promise;
      if (work) await sleep(work);
      if (asks) await node.region.entity(asks).ask({});
      sender.tell({ node: node.name, token: fencingToken(context) });
    };
    const factory = (id) =>
      actor('Entity', receive, {
        create: () => void (running.has(id) ? overlaps.push(id) : running.add(id)),
        postStop: () => void running.delete(id),
      })();
    node.region = await node.cluster.region('things', factory, options);
    return node;
  }
  return { declare, overlaps, release: gate.resolve };
}

const where = async ({ region }, id, options) => (await region.entity(id).ask({}, options)).node;

/** Two nodes, of which `old` has the one shard, with an entity `stuck` that hangs. */
async function withHungEntity(options = { lease: 60_000 }, through = (nats) => nats) {
  const made = tracked();
  const nats = await natsServer();
  const way = await through(nats);
  const all = [await joined(way, 'b', options), await joined(nats, 'a', options)];
  for (const node of all) await made.declare(node);
  await eventually(async () => expect(await where(all[1], 'stuck')).toBe('b'));
  const { token } = await all[1].region.entity('stuck').ask({});
  all[0].region.entity('stuck').tell({ hang: true }, all[0].system.spawn(actor('Sink')));
  await where(all[0], 'healthy');
  onTestFinished(made.release);
  return { ...made, old: all[0], next: all[1], nats, way, token };
}

it('serves the neighbours of a hung entity on the next node, and that entity when the old node has stopped it', async () => {
  const telemetry = testTelemetry();
  const { old, next, overlaps, release, token } = await withHungEntity({ lease: 60_000, telemetry });
  const left = old.cluster.leave();
  await eventually(async () => expect(await where(next, 'healthy')).toBe('a'));
  const waiting = next.region.entity('stuck').ask({}, { timeout: 60_000 });
  expect(await where(old, 'new')).toBe('a');
  const read = (name) => ['b', 'a'].map((node) => telemetry.metric(`actor_cluster_${name}`, { actor_node: node }));
  expect([read('shards'), read('entities'), read('buffered_messages')]).toEqual([
    [0, 1],
    [1, 2],
    [0, 1],
  ]);
  release();
  await left;
  expect([(await waiting).node, (await waiting).token > token]).toEqual(['a', true]);
  expect([overlaps, old.deadLetters, next.deadLetters]).toEqual([[], [], []]);
});

it('starts a leftover when the lease of its cut-off node has run out, and not before', async () => {
  testTelemetry();
  const { old, next, way } = await withHungEntity({ lease: 3000 }, (nats) => proxyTo(nats.port));
  void old.cluster.leave();
  await eventually(async () => expect(await where(next, 'healthy')).toBe('a'));
  way.cut();
  expect(await where(next, 'stuck', { timeout: 30_000 })).toBe('a');
  expect(['down', 'removed']).toContain(old.cluster.self.status);
});

it('still waits for a leftover when the next owner leaves too, or is put out', async () => {
  testTelemetry();
  const { old, next, nats, declare, overlaps, release } = await withHungEntity();
  void old.cluster.leave();
  await eventually(async () => expect(await where(next, 'healthy')).toBe('a'));
  const last = await declare(await joined(nats, 'c', { lease: 60_000 }));
  void next.cluster.leave();
  await sleep(300);
  expect(await where(last, 'healthy')).toBe('a');
  await last.cluster.down('a');
  await next.cluster.closed;
  await eventually(async () => expect(await where(last, 'healthy', { timeout: 1000 })).toBe('c'));
  const waiting = where(last, 'stuck', { timeout: 60_000 });
  await sleep(300);
  release();
  expect([await waiting, overlaps]).toEqual(['c', []]);
});

it('answers a slow entity that asks its neighbour late in a hand-over', async () => {
  const { old, next, release } = await withHungEntity({ lease: 4000 });
  release();
  const transfer = next.region.entity('payer').ask({ work: 1500, asks: 'payee' });
  await where(next, 'healthy');
  await old.cluster.leave();
  expect([(await transfer).node, await where(next, 'payee')]).toEqual(['b', 'a']);
});

it('fails no ask of entities that are never idle, with customers on each node, as nodes join and leave', async () => {
  const { declare, overlaps } = tracked();
  const all = await nodes('ab', { lease: 10_000 });
  for (const node of all) await declare(node, { shards: 6 });
  let going = true;
  const customers = Array.from({ length: 60 }, async (_, n) => {
    for (let round = 0; going; round++)
      await all[n % 2].region.entity(`order ${n}`).ask({ work: 80, asks: `item ${(n + round) % 9}` });
  });
  const others = [];
  for (const name of 'cd') {
    await sleep(400);
    others.push(await declare(await joined(all.nats, name, { lease: 10_000 }), { shards: 6 }));
  }
  await sleep(600);
  await Promise.all(others.map(({ system }) => system.terminate()));
  going = false;
  await Promise.all(customers);
  expect([...all, ...others].flatMap((node) => [...node.deadLetters, ...node.failures, ...overlaps])).toEqual([]);
});

it.each(['a', 'ab'])('waits for the children and grandchildren of an entity, with the nodes "%s"', async (names) => {
  const all = await nodes(names);
  let written = 0;
  const delegating = (inner) =>
    actor('Parent', (n, _, context) => context.children[0].tell(n), { create: (context) => context.spawn(inner) });
  const entity = delegating(delegating(actor('Writer', () => sleep(20).then(() => void written++))));
  const regions = await Promise.all(all.map(({ cluster }) => cluster.region('things', entity, { shards: 1 })));
  for (const region of regions) region.entity('x').tell(0);
  await eventually(() => expect(written).toBe(names.length));
  const owner = all.findIndex(({ system }) => system.find('/user/things/x'));
  for (let n = 0; n < 20; n++) regions[owner].entity('x').tell(n);
  await all[owner].system.terminate();
  expect([written, all[owner].deadLetters]).toEqual([20 + names.length, []]);
});

it.each([
  ['terminate()', ({ system }) => system.terminate()],
  ['leave()', ({ cluster }) => cluster.leave()],
])('does not wait for an entity that awaits %s', async (_, leave) => {
  const [node] = await nodes('a', { lease: 600_000 });
  const region = await node.cluster.region('things', actor('Entity', obey));
  await new Promise((resolve) => region.entity('x').tell(async () => resolve(await leave(node))));
  expect([node.cluster.self.status, node.failures]).toEqual(['removed', []]);
});
