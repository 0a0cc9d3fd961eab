import { inspect } from 'node:util';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kvm } from '@nats-io/kv';
import { connect } from '@nats-io/transport-node';
import { joinCluster } from 'actorscope/cluster';
import { ActorSystem } from 'actorscope/runtime';
import { TestProbe } from 'actorscope/testing';
import { expect, it, onTestFinished } from 'vitest';
import { actor, echo, testTelemetry } from '../../support/actors.js';
import { joined, natsServer, nodes, proxyTo, statuses } from '../../support/nats.js';
import { eventually, freePort } from '../../support/processes.js';

function listen({ system, cluster }) {
  const probe = new TestProbe(system);
  cluster.subscribe(probe.ref);
  return () =>
    probe.messages.map((event) =>
      event.member ? `${event.member.name} ${event.member.status}` : Object.entries(event)[1].join(' '),
    );
}

async function bucketOf(nats) {
  const client = await connect({ servers: nats.url });
  onTestFinished(() => client.close());
  return new Kvm(client).create('actorscope-app');
}

it('tells of members that join and leave, and of the leader and the oldest', async () => {
  const nats = await natsServer();
  const m = await joined(nats, 'm', { roles: ['web'] });
  const heard = listen(m);
  const a = await joined(nats, 'a');
  const heardByA = listen(a);
  expect(a.cluster.state).toEqual({
    members: [
      { name: 'a', roles: [], status: 'up' },
      { name: 'm', roles: ['web'], status: 'up' },
    ],
    leader: 'a',
    oldest: 'm',
  });
  await m.cluster.leave();
  await eventually(() => expect(heardByA().slice(4)).toEqual(['m leaving', 'oldest a', 'm removed']));
  expect(heard()).toEqual([
    'm up',
    'leader m',
    'oldest m',
    'a joining',
    'a up',
    'leader a',
    'm leaving',
    'oldest a',
    'm removed',
    'leader ',
    'oldest ',
  ]);
  expect([m.cluster.self.status, await m.cluster.closed]).toEqual(['removed', undefined]);
  expect((await joinCluster(m.system, { servers: nats.url, name: 'm' })).state.oldest).toBe('a');
});

it('removes a node that is cut off, which comes back by itself', async () => {
  const telemetry = testTelemetry();
  const all = await nodes('a');
  const proxy = await proxyTo(all.nats.port);
  const b = await joined(proxy, 'b', { lease: 2000 });
  await eventually(() => expect(statuses(all[0])).toContain('b up'));
  const heard = listen(all[0]);
  proxy.cut();
  await eventually(() => expect(heard().slice(4)).toEqual(['b unreachable', 'b down', 'b removed']));
  expect([b.cluster.self.status, b.cluster.state.leader]).toEqual(['down', undefined]);
  await expect(b.cluster.refAt('a', '/user/x').ask(1)).rejects.toMatchObject({ reason: 'unreachable' });
  expect(telemetry.logs.map(({ msg }) => msg)).toContainEqual(
    expect.stringContaining('the lease of this node has run out'),
  );
  proxy.heal();
  await eventually(() => expect([statuses(all[0]), statuses(b)]).toEqual(Array(2).fill(['a up', 'b up'])));
});

it('puts a node out for good when it is marked as down, and its actors go on', async () => {
  testTelemetry();
  const [a, b] = await nodes('ab');
  const heard = listen(a);
  const local = b.system.spawn(actor('Echo', echo));
  await a.cluster.down('b');
  expect((await b.cluster.closed).message).toMatch(/marked as down/);
  await eventually(() => expect(heard().slice(4)).toEqual(['b down', 'b removed']));
  expect(await local.ask('still here')).toBe('still here');
  await expect(a.cluster.down('b')).rejects.toThrow('There is no member "b".');
  await expect(b.cluster.region('late', actor('A'))).rejects.toThrow('has left the cluster');
});

it('refuses a name that is in use, takes over one whose holder is dead, and keeps no key of those that have gone', async () => {
  const all = await nodes('a', { lease: 2000 });
  await expect(joined(all.nats, 'a')).rejects.toThrow('A node named "a" is running already.');
  const bucket = await bucketOf(all.nats);
  const dead = { uid: 'u', process: 'p', status: 'up', roles: [], lease: 1000, since: 1, regions: [] };
  await bucket.put('members.b', JSON.stringify({ format: 1, value: dead }));
  await (await joined(all.nats, 'b')).cluster.leave();
  await joined(all.nats, 'c');
  await eventually(async () =>
    expect([statuses(all[0]), await bucket.get('members.b')]).toEqual([['a up', 'c up'], null]),
  );
});

it('leaves a bucket of a newer format as it is', async () => {
  const nats = await natsServer();
  const bucket = await bucketOf(nats);
  await bucket.put('members.z', '{"format":2}');
  await expect(joined(nats, 'a')).rejects.toThrow(/members\.z .* written by a newer actorscope/);
  expect((await bucket.status()).streamInfo.state.last_seq).toBe(1);
});

it('says what is wrong with a server or an option', async () => {
  await expect(joined(await natsServer({ jetstream: false }), 'a')).rejects.toThrow('has no JetStream');
  const servers = `127.0.0.1:${await freePort()}`;
  const join = (options, name = 'app') => joinCluster(new ActorSystem(name), options);
  await expect(join({ servers })).rejects.toThrow(`NATS at ${servers} cannot be used`);
  expect(inspect(await join({ servers: `nats://app:S3CRET/x@${servers}` }).catch((error) => error))).toMatch(
    /^(?!.*S3CRET).*cannot be used/s,
  );
  await expect(join({ servers }, 'my app')).rejects.toThrow(/system that joins a cluster must be/);
  for (const [options, cause] of [
    [undefined, /takes an object/],
    [{}, /needs servers/],
    [{ servers, name: 'a.b' }, /node's name/],
    [{ servers, leese: 1 }, /no option "leese"/],
    [{ servers, lease: 5 }, /lease must be/],
    [{ servers, roles: 'web' }, /roles is a list/],
  ])
    await expect(join(options)).rejects.toThrow(cause);
});

it('keeps out a node that was marked as down while it was cut off', async () => {
  testTelemetry();
  const all = await nodes('a');
  const proxy = await proxyTo(all.nats.port);
  const b = await joined(proxy, 'b', { lease: 1500 });
  proxy.cut();
  await all[0].cluster.down('b');
  await eventually(() => expect(statuses(all[0])).toEqual(['a up']));
  proxy.heal();
  expect((await b.cluster.closed).message).toMatch(/marked as down/);
});

it('gives up a join when its system is terminated', async () => {
  const nats = await natsServer();
  const dead = { uid: 'u', process: 'p', status: 'up', roles: [], lease: 3_600_000, since: 1, regions: [] };
  await (await bucketOf(nats)).put('members.a', JSON.stringify({ format: 1, value: dead }));
  for (const options of [
    { servers: nats.url },
    { servers: `127.0.0.1:${await freePort()}`, waitOnFirstConnect: true },
  ]) {
    const system = new ActorSystem('app');
    const joining = joinCluster(system, { name: 'a', ...options }).catch((error) => error);
    await sleep(400);
    await system.terminate();
    expect(await joining).toBeInstanceOf(Error);
  }
});

it('joins through a leaf node, and in an account that wants a limit on each stream', async () => {
  const port = await freePort();
  await natsServer({ jetstream: false, config: `leafnodes { listen: "127.0.0.1:${port}" }` });
  const leaf = await natsServer({ config: `leafnodes { remotes: [{ url: "nats://127.0.0.1:${port}" }] }` });
  const strict = await natsServer({
    config: 'accounts { A { jetstream { max_bytes_required: true }, users: [{ user: u, password: p }] } }',
  });
  const all = [await joined(leaf, 'a'), await joined(strict, 'a', { user: 'u', pass: 'p' })];
  expect(all.map(statuses)).toEqual([['a up'], ['a up']]);
});

it.each(['$KV.>', 'actorscope.>'])('says so at once if it may not publish to %s', async (subject) => {
  const nats = await natsServer({
    config: `authorization { users: [{ user: u, password: p, permissions { publish { deny: "${subject}" } } }] }`,
  });
  await expect(joined(nats, 'a', { user: 'u', pass: 'p' })).rejects.toThrow(/^Permissions Violation/);
});
