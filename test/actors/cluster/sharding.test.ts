import { setTimeout as sleep } from 'node:timers/promises';
import { fencingToken } from 'actorscope/cluster';
import { expect, it } from 'vitest';
import { shardOf } from '../../../src/actors/cluster/sharding/placement.js';
import { actor, echo, fail, obey, testTelemetry } from '../../support/actors.js';
import { joined, natsServer, nodes, proxyTo } from '../../support/nats.js';
import { eventually } from '../../support/processes.js';

const IDS = Array.from({ length: 40 }, (_, n) => `id/${n} $é`);

/** Answers with where it is, and notes its life in `log`. */
function locating(node, log = []) {
  return (id = 'one') =>
    actor('Entity', (_, sender, context) => sender.tell({ node, id, token: fencingToken(context) }), {
      preStart: () => void log.push(`${node} starts ${id}`),
      postStop: () => sleep(20).then(() => void log.push(`${node} stops ${id}`)),
    })();
}

it('finds shards as the first release did', () => {
  expect(['a', 'customer-1', 'é🙂'].map((id) => shardOf(id, 100))).toMatchInlineSnapshot(`
    [
      92,
      80,
      88,
    ]
  `);
});

it('runs each entity on one node, whoever asks, and counts them in one series set', async () => {
  const telemetry = testTelemetry();
  const all = await nodes('abc', { telemetry, settings: { metrics: { track: { includes: '/user/things/*' } } } });
  const regions = await Promise.all(all.map(({ name, cluster }) => cluster.region('things', locating(name))));
  const answers = await Promise.all(
    regions.map((region) => Promise.all(IDS.map((id) => region.entity(id).ask('where')))),
  );
  expect([answers[1], answers[2], answers[0].map(({ id }) => id)]).toEqual([answers[0], answers[0], IDS]);
  expect(new Set(answers[0].map(({ node }) => node)).size).toBe(3);
  expect([
    telemetry.metric('actor_cluster_entities', { actor_region: 'things' }),
    telemetry.metric('actor_running', { actor_group: '/user/things/Entity' }),
    telemetry.metric('actor_ask_duration_seconds_count', { actor_group: '/user/things' }),
    telemetry.scrape().includes('id%2F'),
  ]).toEqual([40, 40, 120, false]);
});

it('loses and reorders nothing while nodes come and go', async () => {
  const all = await nodes('ab');
  const seen = new Map();
  const running = new Set();
  const overlaps = [];
  const recording = (id) =>
    actor('Entity', async ({ from, n }) => (seen.get(`${from} ${id}`).push(n), n % 50 === 0 ? sleep(5) : undefined), {
      preStart: () => void (running.has(id) ? overlaps.push(id) : running.add(id)),
      postStop: () => void running.delete(id),
    })();
  const declare = ({ cluster }) => cluster.region('things', recording, { shards: 10, bufferSize: 1e6 });
  const regions = await Promise.all(all.map(declare));
  let sent = 0;
  for (const from of [0, 1]) for (const id of IDS) seen.set(`${from} ${id}`, []);
  const timer = setInterval(() => {
    for (const [from, region] of regions.entries()) for (const id of IDS) region.entity(id).tell({ from, n: sent });
    sent++;
  }, 3);
  const others = [];
  try {
    for (const name of 'cd') {
      others.push(await joined(all.nats, name));
      await declare(others.at(-1));
      await eventually(() =>
        expect(
          others.at(-1).system.find(`/user/things`) &&
            IDS.some((id) => others.at(-1).system.find(`/user/things/${encodeURIComponent(id)}`)),
        ).toBe(true),
      );
    }
    for (const { system } of others) await system.terminate();
  } finally {
    clearInterval(timer);
  }
  const everything = Array.from({ length: sent }, (_, n) => n).join();
  await eventually(() =>
    expect([...seen].filter(([, numbers]) => numbers.join() !== everything).map(([key]) => key)).toEqual([]),
  );
  expect([overlaps, [...all, ...others].flatMap(({ deadLetters }) => deadLetters)]).toEqual([[], []]);
});

it('runs a singleton on the oldest node of its role, and hands it over with a higher token', async () => {
  const nats = await natsServer();
  const all = [
    await joined(nats, 'a'),
    await joined(nats, 'c', { roles: ['jobs'] }),
    await joined(nats, 'b', { roles: ['jobs'] }),
  ];
  const log = [];
  const refs = [];
  for (const { name, cluster } of all)
    refs.push(await cluster.singleton('boss', locating(name, log), { role: 'jobs' }));
  await eventually(() => expect(log).toEqual(['c starts singleton']));
  const first = await refs[0].ask('where');
  const leaving = all[1].cluster.leave();
  const second = await refs[0].ask('where');
  await leaving;
  expect([first.node, second.node, second.token > first.token]).toEqual(['c', 'b', true]);
  expect(log).toEqual(['c starts singleton', 'c stops singleton', 'b starts singleton']);
  await all[2].system.stop(all[2].system.find('/user/boss/singleton'));
  await eventually(() => expect(log.slice(3)).toEqual(['b stops singleton', 'b starts singleton']));
});

it('passivates an idle entity, and starts it again', async () => {
  const [a] = await nodes('a');
  const log = [];
  const entity = (await a.cluster.region('things', locating('a', log), { passivateAfter: 200 })).entity('x');
  await entity.ask(1);
  await eventually(() => expect(log).toEqual(['a starts x', 'a stops x']));
  await entity.ask(1);
  expect(log).toHaveLength(3);
});

it('holds back a bounded number of messages until there is an owner, and takes an entity in a message', async () => {
  const all = await nodes('a');
  const got = [];
  const declare = ({ cluster }) =>
    cluster.region(
      'things',
      actor('Entity', (n) => void got.push(n)),
      { role: 'host', bufferSize: 3 },
    );
  const entity = (await declare(all[0])).entity('x');
  for (let n = 0; n < 5; n++) entity.tell(n);
  expect(all[0].deadLetters).toEqual([
    ['mailbox-full', 3],
    ['mailbox-full', 4],
  ]);
  await declare(await joined(all.nats, 'b', { roles: ['host'] }));
  await eventually(() => expect(got).toEqual([0, 1, 2]));

  const stranger = await joined(all.nats, 'c');
  stranger.system.spawn(
    actor('Teller', (ref) => ref.tell('from c')),
    { name: 'teller' },
  );
  await eventually(() => expect(all[0].cluster.state.members).toHaveLength(3));
  all[0].cluster.refAt('c', '/user/teller').tell(entity);
  await eventually(() => expect(got).toContain('from c'));
});

it('starts no handler once its lease has run out, not even of a child, or of a message that was waiting', async () => {
  testTelemetry();
  const nats = await natsServer();
  const proxy = await proxyTo(nats.port);
  const a = await joined(proxy, 'a', { lease: 1000 });
  const entity = (await a.cluster.region('things', actor('Entity', obey))).entity('x');
  const tokenOf = () => entity.ask((context, sender) => sender.tell(fencingToken(context)), { timeout: 30_000 });
  const before = await eventually(tokenOf);
  const ran = [];
  entity.tell((context) => {
    context.spawn(actor('Child', obey, { preStart: () => void ran.push('preStart') })).tell(() => ran.push('child'));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  });
  entity.tell(() => ran.push('next'));
  await eventually(() => expect(a.deadLetters.map(([reason]) => reason)).toEqual(['stopped', 'stopped']));
  expect([ran, (await eventually(tokenOf)) > before]).toEqual([[], true]);
});

it('refuses mistakes, and reports an entity that cannot be made', async () => {
  const [a, b] = await nodes('ab');
  const region = await a.cluster.region('things', fail(new Error('no entity')), { shards: 4 });
  await expect(b.cluster.region('things', actor('A'))).rejects.toThrow(
    '"things" is a region of 4 shards on another node, and cannot be a region of 100 shards here.',
  );
  await expect(b.cluster.singleton('things', actor('A'))).rejects.toThrow(/cannot be a singleton/);
  await expect(b.cluster.singleton('other', actor('A'), { shards: 1 })).rejects.toThrow(/no option "shards"/);
  await expect(a.cluster.region('things', actor('A'), { shards: 4 })).rejects.toThrow(/exists already/);
  await expect(region.entity('x').ask(1)).rejects.toThrow('no entity');
  expect(a.failures).toMatchObject([{ message: 'no entity' }]);
  for (const id of ['', 7, 'x'.repeat(257), '\ud800'])
    expect(() => region.entity(id)).toThrow(
      "An entity's id must be a string of length 1 to 256 with no lone surrogate",
    );
  const plain = a.system.spawn(actor('Plain', obey), { supervisor: 'resume' });
  await expect(plain.ask((context) => fencingToken(context))).rejects.toThrow(/singleton or an entity/);
  await expect(plain.ask((context) => context.watch(region.entity('x')))).rejects.toThrow(/cannot be watched/);
});

it('hands over entities that are never idle and ask each other, and fails none of their asks', async () => {
  const all = await nodes('ab', { lease: 10_000 });
  const regions = [];
  for (const [index, { cluster }] of all.entries()) {
    const receive = (id) => async (item, sender) => {
      if (id.startsWith('order')) await sleep(30).then(() => regions[index].entity(item).ask(0, { timeout: 30_000 }));
      sender.tell(index);
    };
    regions.push(await cluster.region('things', (id) => actor('Entity', receive(id))(), { shards: 4 }));
  }
  let going = true;
  const customers = Array.from({ length: 30 }, async (_, n) => {
    for (let round = 0; going; round++)
      await regions[0].entity(`order ${n}`).ask(`item ${(n + round) % 9}`, { timeout: 40_000 });
  });
  await sleep(300);
  await all[1].system.terminate();
  going = false;
  await Promise.all(customers);
  expect(all.flatMap(({ deadLetters, failures }) => [...deadLetters, ...failures])).toEqual([]);
});

it('fails at once what no node can take, and lets ordinary actors reply while it terminates', async () => {
  const [a, b] = await nodes('ab');
  const items = await b.cluster.region('items', actor('Item', echo));
  const orders = await b.cluster.region(
    'orders',
    actor('Order', async (n, sender) => sender.tell(await sleep(20).then(() => items.entity('x').ask(n)))),
  );
  b.system.spawn(
    actor('Slow', (n, sender) => sleep(900).then(() => sender.tell(n))),
    { name: 'slow' },
  );
  const slow = a.cluster.refAt('b', '/user/slow').ask('slow');
  await orders.entity('x').ask(0);
  const open = orders
    .entity('x')
    .ask(1)
    .catch(({ reason }) => reason);
  items.entity('never claimed').tell('lost');
  await b.system.terminate();
  expect([await slow, await open, b.deadLetters[0]]).toEqual(['slow', 'unreachable', ['unreachable', 'lost']]);
});

it('keeps out a node that comes back with another number of shards, and has those that only send follow', async () => {
  testTelemetry();
  const all = await nodes('s');
  const proxy = await proxyTo(all.nats.port);
  const old = await joined(proxy, 'a', { lease: 1500, roles: ['host'] });
  const declare = ({ name, cluster }, shards) => cluster.region('things', locating(name), { shards, role: 'host' });
  await declare(old, 10);
  const region = await declare(all[0], 10);
  proxy.cut();
  await eventually(() => expect(all[0].cluster.state.members).toHaveLength(1));
  await declare(await joined(all.nats, 'b', { roles: ['host'] }), 16);
  proxy.heal();
  expect((await old.cluster.closed).message).toMatch(/16 shards on another node/);
  await eventually(async () =>
    expect(await Promise.all(IDS.map((id) => region.entity(id).ask(1)))).toMatchObject(IDS.map(() => ({ node: 'b' }))),
  );
});

it('keeps an entity that gets messages by its own ref, and the order when a listener sends', async () => {
  testTelemetry();
  const [a, b] = await nodes('ab');
  const got = [];
  const hooks = {
    preStart: (context) => void context.scheduleRepeatedly(20, 'tick'),
    postStop: () => void got.push('stopped'),
  };
  await b.cluster.region(
    'things',
    actor('Entity', (message) => void got.push(message), hooks),
    { passivateAfter: 300 },
  );
  const entity = (await a.cluster.region('things', actor('Entity'), { role: 'other' })).entity('x');
  a.system.events.on('dead-letter', () => entity.tell(4));
  for (const message of [1, () => {}, 2, 3]) entity.tell(message);
  await eventually(() => expect(got.length).toBeGreaterThan(50));
  expect(got.filter((message) => message !== 'tick')).toEqual([1, 2, 3, 4]);
});
