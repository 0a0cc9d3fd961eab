import { setTimeout as sleep } from 'node:timers/promises';
import { traceToken, withNewTrace } from 'actorscope';
import { deliveryOf, memoryStore, postgresStore, startReminders } from 'actorscope/reminders';
import { expect, it } from 'vitest';
import { actor, fail, testTelemetry } from '../../../support/actors.js';
import { joined, natsServer, nodes, proxyTo } from '../../../support/nats.js';
import { postgres } from '../../../support/postgres.js';
import { eventually } from '../../../support/processes.js';

const IDS = Array.from({ length: 12 }, (_, n) => `e${n}`);

it('has one scheduler, which waits for handlers on other nodes, and fails over', async () => {
  const telemetry = testTelemetry();
  const [nats, { url }] = await Promise.all([natsServer(), postgres()]);
  const proxy = await proxyTo(nats.port);
  const all = [
    await joined(proxy, 'a', { telemetry, lease: 3000 }),
    await joined(nats, 'b', { telemetry }),
    await joined(nats, 'c', { telemetry }),
  ];
  const finished = [];
  const reminders = [];
  for (const { name, system, cluster } of all) {
    reminders.push(
      await startReminders(system, {
        cluster,
        storage: postgresStore(url),
        maxSlippage: 100,
        retryBackoff: 50,
        deliveryTimeout: 5000,
        maxAttempts: 9,
      }),
    );
    const receive = async (message, sender) => {
      const { key, attempt } = deliveryOf(sender);
      await sleep(20);
      if (key === 'first' && attempt === 1) throw new TypeError('once');
      finished.push({ node: name, message, key, token: traceToken() });
    };
    await cluster.region('things', actor('Entity', receive), { supervisor: 'resume' });
  }
  const clients = IDS.map((id) => reminders[2].clientFor('things', id));
  const schedule = (key) =>
    Promise.all(
      clients.map((client, n) =>
        withNewTrace('request', () => client.scheduleOnce(key, 50, n), { token: `${key} ${n}` }),
      ),
    );
  const allDelivered = () =>
    eventually(async () => expect((await Promise.all(clients.map((client) => client.list()))).flat()).toEqual([]));

  await schedule('first');
  await allDelivered();
  expect(finished.map(({ token }) => token).sort()).toEqual(IDS.map((_, n) => `first ${n}`).sort());
  expect([
    new Set(finished.map(({ node }) => node)).size,
    telemetry.metric('actor_reminders_attempts_total', { outcome: 'retried' }),
  ]).toEqual([3, 12]);
  expect(all.map(({ system }) => system.find('/system/reminders/singleton') !== undefined)).toEqual([
    true,
    false,
    false,
  ]);
  expect(await reminders[0].clientFor('none', 'x').scheduleOnce('k', 1, 1)).toBe('unknown-region');

  proxy.cut();
  await schedule('second');
  await allDelivered();
  expect(new Set(finished.filter(({ key }) => key === 'second').map(({ message }) => message)).size).toBe(12);
  await eventually(() =>
    expect(all.map(({ system }) => system.find('/system/reminders/singleton') !== undefined)).toEqual([
      false,
      true,
      false,
    ]),
  );
});

it('refuses a node with another store', async () => {
  const [a, b] = await nodes('ab');
  await startReminders(a.system, { cluster: a.cluster, storage: memoryStore() });
  await expect(startReminders(b.system, { cluster: b.cluster, storage: memoryStore() })).rejects.toThrow(
    'All nodes of a cluster need the same one.',
  );
  await expect(startReminders(b.system, { cluster: a.cluster, storage: memoryStore() })).rejects.toThrow(
    'the one that this system has joined',
  );
});

it.each([
  ['is given up', { maxRestarts: 1 }, 60_000],
  ['is restarted for ever', { maxRestarts: Infinity }, 200],
])('uses up the tries of a reminder whose entity cannot start, and %s', async (_, supervisor, deliveryTimeout) => {
  testTelemetry();
  const [storage, all] = [memoryStore(), await nodes('ab')];
  const clients = [];
  for (const { system, cluster } of all) {
    await cluster.region('things', actor('Entity', undefined, { preStart: fail() }), { supervisor });
    const options = { storage, cluster, deliveryTimeout, maxAttempts: 2, retryBackoff: 10, maxSlippage: 50 };
    const reminders = await startReminders(system, options);
    if (clients.length === 0) clients.push(...IDS.map((id) => reminders.clientFor('things', id)));
  }
  await Promise.all(clients.map((client) => client.scheduleOnce('check', 0, 'ring')));
  await eventually(async () =>
    expect(await Promise.all(clients.map((client) => client.list({ ended: true })))).toMatchObject(
      IDS.map(() => [{ state: 'failed', failures: 2, reason: 'Error: boom' }]),
    ),
  );
});
