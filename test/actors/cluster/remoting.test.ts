import { deserialize, serialize } from 'node:v8';
import { connect } from '@nats-io/transport-node';
import { mdc, traceToken, withNewTrace } from 'actorscope';
import { neverSampler } from 'actorscope/node';
import { AskError } from 'actorscope/runtime';
import { TestProbe } from 'actorscope/testing';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { actor, echo, fail, testTelemetry } from '../../support/actors.js';
import { joined, natsServer, nodes } from '../../support/nats.js';
import { eventually, folderWith } from '../../support/processes.js';

it('tells in order, asks, and carries refs and rich values', async () => {
  const [a, b, c] = await nodes('abc');
  const probe = new TestProbe(b.system, 'probe');
  const remote = a.cluster.refAt('b', '/user/probe');
  const sent = Array.from({ length: 20_000 }, (_, n) => n);
  for (const n of sent) remote.tell(n);
  await eventually(() => expect(probe.messages).toEqual(sent));

  c.system.spawn(actor('Echo', echo), { name: 'echo' });
  b.system.spawn(
    actor('Forward', (message, sender) => b.cluster.refAt('c', '/user/echo').tell(message, sender)),
    { name: 'forward' },
  );
  const own = a.system.spawn(actor('Own'));
  const rich = { at: new Date(), ids: new Set([1n]), byName: new Map([['k', Uint8Array.of(1)]]) };
  const reply = await a.cluster.refAt('b', '/user/forward').ask({ rich, own, remote });
  expect(reply.rich).toStrictEqual(rich);
  expect([reply.own === own, reply.remote === remote, await c.cluster.refAt('c', '/user/echo').ask('near')]).toEqual([
    true,
    true,
    'near',
  ]);
  expect([a, b, c].flatMap(({ deadLetters }) => deadLetters)).toEqual([]);
});

it('rejects an ask at once with the cause', async () => {
  const { messages } = quiet();
  const [a, b] = await nodes('ab');
  b.system.spawn(actor('Failing', fail(Object.assign(new TypeError('no'), { code: 7 }))), { name: 'failing' });
  b.system.spawn(actor('Odd', fail(Object.assign(new Error('odd'), { socket() {} }))), { name: 'odd' });
  b.system.spawn(
    actor('Large', (_, sender) => sender.tell('x'.repeat(2 ** 20))),
    { name: 'large' },
  );
  const ask = (node, name, message = 1) =>
    a.cluster
      .refAt(node, `/user/${name}`)
      .ask(message, { timeout: Infinity })
      .catch((error) => error);
  expect(await ask('b', 'failing')).toMatchObject({ name: 'TypeError', message: 'no', code: 7 });
  expect(await ask('b', 'odd')).toMatchObject({ message: 'odd' });
  expect(await ask('b', 'none')).toBeInstanceOf(AskError);
  const reasons = [
    ask('b', 'none'),
    ask('z', 'any'),
    ask('b', 'large'),
    ask('b', 'large', () => {}),
    ask('b', 'large', 'x'.repeat(2 ** 20)),
  ];
  expect((await Promise.all(reasons)).map(({ reason }) => reason)).toEqual([
    'no-recipient',
    'unreachable',
    'refused',
    'refused',
    'refused',
  ]);
  expect([a, b].map(({ deadLetters }) => deadLetters.map(([reason]) => reason))).toEqual([
    ['unreachable', 'refused', 'refused'],
    ['no-recipient', 'no-recipient', 'refused'],
  ]);
  expect(messages()).toContainEqual(expect.stringMatching(/larger than the NATS server's max_payload/));

  b.system.spawn(actor('Mute'), { name: 'mute' });
  const waiting = ask('b', 'mute');
  await b.cluster.leave();
  expect(await waiting).toMatchObject({ reason: 'unreachable' });
});

function quiet() {
  const telemetry = testTelemetry();
  return { telemetry, messages: () => telemetry.logs.map(({ msg }) => msg) };
}

it('tells a watcher once when an actor stops, is not there, or its node has gone', async () => {
  const [a, b] = await nodes('ab');
  const [stopping, unwatched] = ['stopping', 'unwatched', 'staying'].map((name) =>
    b.system.spawn(actor('A', echo), { name }),
  );
  const heard = [];
  const refs = ['stopping', 'unwatched', 'staying', 'none'].map((name) => a.cluster.refAt('b', `/user/${name}`));
  const preStart = (context) => ([...refs, refs[0]].forEach((ref) => context.watch(ref)), context.unwatch(refs[1]));
  a.system.spawn(actor('Watcher', ({ ref }) => void heard.push(refs.indexOf(ref)), { preStart }));
  await eventually(() => expect(heard).toEqual([3]));
  await Promise.all([stopping, unwatched].map((ref) => b.system.stop(ref)));
  await eventually(() => expect(heard).toEqual([3, 0]));
  await b.cluster.leave();
  await eventually(() => expect(heard).toEqual([3, 0, 2]));
});

it('reads the first wire format, and counts what it cannot read', async () => {
  const { telemetry } = quiet();
  const all = await nodes('a', { telemetry });
  const probe = new TestProbe(all[0].system, 'probe');
  const client = await connect({ servers: all.nats.url });
  onTestFinished(() => client.close());
  const frame = (head, body = '') =>
    Buffer.concat([Buffer.of(0, 0, 0, head.length, 0, 0, 0, body.length), Buffer.from(head + body)]);
  const send = (...frames) =>
    client.publish('actorscope.app.node.a', Buffer.concat([Buffer.from('\x01\x01z'), ...frames]));
  const tell = (body) => frame('{"kind":"tell","to":"/user/probe","later":1}', body);
  send(
    tell('{'),
    frame('null'),
    frame('{"kind":"tell"}'),
    frame('{"kind":"tell","to":"/user/probe","from":"x y"}', '1'),
    tell('"first"'),
    Buffer.of(0, 0),
  );
  client.publish('actorscope.app.node.a', Buffer.of(2, 0));
  client.publish('actorscope.app.members', '{"format":1,"name":"z","revision":99,"value":{}}');
  expect(await probe.next()).toBe('first');
  const refused = (reason) => telemetry.metric('actor_remote_messages_refused_total', { direction: 'in', reason });
  await eventually(() => expect([refused('malformed'), refused('newer-version')]).toEqual([6, 1]));

  const kinds = 'tell entity returned failed handled watch stopped locate granted flush flushed show picture'.split(
    ' ',
  );
  const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.constantFrom('r', 'a/temp/x', '/r/1', 'z/user/x', 0, 1));
  const fields = Object.fromEntries(
    'to from region shard token id headers receipt picture'.split(' ').map((name) => [name, value]),
  );
  await all[0].cluster.region('r', actor('Entity'));
  for (const head of fc.sample(fc.record({ kind: fc.constantFrom(...kinds), ...fields }, { requiredKeys: ['kind'] }), {
    seed: 3,
    numRuns: 3000,
  }))
    send(frame(JSON.stringify(head).slice(0, 255), '1'));
  for (const bytes of fc.sample(fc.uint8Array(), { seed: 3, numRuns: 300 })) send(bytes);
  send(tell('"last"'));
  expect([await probe.next(30_000), all[0].cluster.self.status]).toEqual(['last', 'up']);
});

it('takes another serializer, and credentials', async () => {
  const nats = await natsServer({ config: 'authorization { token: sesame }' });
  await expect(
    joined(nats, 'x', { token: 'wrong', servers: `nats://me:secret@127.0.0.1:${nats.port}` }),
  ).rejects.toThrow(/^NATS at nats:\/\/127.*Authorization/);
  const [a, b] = await nodes(
    'ab',
    {
      token: 'sesame',
      serializer: { serialize: (message) => serialize(message), deserialize: (bytes) => deserialize(bytes) },
    },
    nats,
  );
  b.system.spawn(actor('Echo', echo), { name: 'echo' });
  expect(await a.cluster.refAt('b', '/user/echo').ask(/pattern/)).toEqual(/pattern/);
});

it('keeps one trace, the token and the chosen fields across nodes, and measures the crossing', async () => {
  const { telemetry } = quiet();
  vi.stubEnv('ACTORSCOPE_MDC__PROPAGATE', 'customer');
  const all = await nodes('ab', { telemetry, settings: { configFile: `${folderWith({ 'a.conf': '' })}/a.conf` } });
  const [a, b] = all;
  b.system.spawn(
    actor('Far', (_, sender) => sender.tell({ token: traceToken(), ...mdc.entries() })),
    { name: 'far' },
  );
  const far = a.cluster.refAt('b', '/user/far');
  const near = a.system.spawn(
    actor('Near', (message, sender) => far.tell(message, sender)),
    { name: 'near' },
  );
  const inFlow = (ref) =>
    withNewTrace('request', () => mdc.run({ customer: 'é, x=1', secret: 1 }, () => ref.ask({ type: 'Get' })), {
      token: 'order 7',
    });
  expect([await inFlow(near), await inFlow(far)]).toEqual(Array(2).fill({ token: 'order 7', customer: 'é, x=1' }));
  expect(telemetry.spanTree()).toEqual([
    'request',
    '  actor.ask: Near.Get',
    '    actor.receive: Near.Get',
    '      actor.receive: Far.Get',
    'request',
    '  actor.ask: Remote.Get',
    '    actor.receive: Far.Get',
  ]);
  expect(telemetry.spans().map(({ attributes }) => attributes['actor.sender.path'])[3]).toBe('/user/near');
  expect(telemetry.spans()[5].attributes['actor.path']).toBe('/user/far');
  const metric = (name, labels) => telemetry.metric(`actor_${name}`, { actor_node: 'a', ...labels });
  expect([
    metric('remote_message_size_bytes_sum', { direction: 'out' }),
    metric('remote_serialization_duration_seconds_count'),
    metric('remote_deserialization_duration_seconds_count'),
    metric('cluster_members', { status: 'up' }),
    metric('cluster_member_reachable', { actor_member: 'b' }),
    telemetry.metric('actor_cluster_leader'),
  ]).toEqual([2 * '{"type":"Get"}'.length, 2, 2, 2, 1, 1]);

  const plain = await joined(all.nats, 'c');
  plain.system.spawn(actor('Echo', echo), { name: 'echo' });
  await eventually(async () => expect(await inFlow(a.cluster.refAt('c', '/user/echo'))).toEqual({ type: 'Get' }));
  expect(await plain.cluster.refAt('b', '/user/far').ask('x')).toEqual({
    token: expect.stringMatching(/^[\da-f]{32}$/),
  });
});

it('keeps the token of a flow that is not sampled', async () => {
  const telemetry = testTelemetry({ sampler: neverSampler() });
  const [a, b] = await nodes('ab', { telemetry });
  b.system.spawn(
    actor('Far', (_, sender) => sender.tell(traceToken())),
    { name: 'far' },
  );
  const [here, there] = await withNewTrace('request', async () => [
    traceToken(),
    await a.cluster.refAt('b', '/user/far').ask(1),
  ]);
  expect([there, telemetry.spans()]).toEqual([here, []]);
});

it.each([
  ['sampled', {}, [3, 1, 2].flatMap((count) => ['burst', ...Array(count).fill('  actor.receive: Far.Note')])],
  ['not sampled', { sampler: neverSampler() }, []],
])('keeps apart flows that are %s and leave in one batch', async (_, options, tree) => {
  const telemetry = testTelemetry(options);
  const [a, b] = await nodes('ab', { telemetry });
  const seen = [];
  b.system.spawn(
    actor('Far', () => void seen.push(traceToken())),
    { name: 'far' },
  );
  const far = a.cluster.refAt('b', '/user/far');
  const note = () => (far.tell({ type: 'Note' }), traceToken());
  const tokens = [3, 1, 2].flatMap((length) => withNewTrace('burst', () => Array.from({ length }, note)));
  await eventually(() => expect(seen).toEqual(tokens));
  expect(telemetry.spanTree()).toEqual(tree);

  note();
  note();
  await eventually(() => expect(new Set(seen).size).toBe(5));
});

it('holds back what NATS does not take, up to a limit, and delivers it afterwards', async () => {
  const [a, b] = await nodes('ab', { lease: 20_000 });
  let received = 0;
  b.system.spawn(
    actor('Sink', () => void received++),
    { name: 'sink' },
  );
  const large = 'x'.repeat(500_000);
  for (let n = 0; n < 150; n++) a.cluster.refAt('b', '/user/sink').tell(large);
  expect(new Set(a.deadLetters.map(([reason]) => reason))).toEqual(new Set(['mailbox-full']));
  await eventually(() => expect([received + a.deadLetters.length, received > 130]).toEqual([150, true]));
});
