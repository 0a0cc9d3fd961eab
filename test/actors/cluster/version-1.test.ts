/** Version 1 of the cluster's formats, written out. These samples stand for running nodes, so none may change. */
import { Kvm } from '@nats-io/kv';
import { connect } from '@nats-io/transport-node';
import { TestProbe } from 'actorscope/testing';
import { expect, it, onTestFinished } from 'vitest';
import { shardOf } from '../../../src/actors/cluster/sharding/placement.js';
import { actor } from '../../support/actors.js';
import { joined, nodes, statuses } from '../../support/nats.js';
import { eventually } from '../../support/processes.js';

const MEMBER =
  '{"format":1,"value":{"uid":"u1","process":"p1","status":"up","roles":["web"],"lease":600000,"since":1,"regions":[]}}';

const BODY = `[{"$":"undefined"},{"$":"Number","v":"-0"},{"$":"BigInt","v":"12"},{"$":"Date","v":5},
  {"$":"Object","v":[["$",1]]},{"$":"Map","v":[["k",2]]},{"$":"Set","v":[3]},{"$":"Buffer","v":"AQI="},
  {"$":"Uint16Array","v":"AQA="},{"$":"Error","v":{"name":"RangeError","message":"no"}},{"$":"Ref","v":"a/user/probe"}]`;

function frame(head, body) {
  const lengths = Buffer.alloc(8);
  lengths.writeUInt32BE(head.length);
  lengths.writeUInt32BE(body.length, 4);
  return Buffer.concat([lengths, Buffer.from(head + body)]);
}

function batch(from, ...frames) {
  return Buffer.concat([Buffer.of(1, from.length), Buffer.from(from), ...frames]);
}

it('finds the same shard for an id', () => {
  expect(['a', 'customer-17', 'zoë 🙂'].map((id) => shardOf(id, 1000))).toEqual([192, 901, 638]);
});

it('puts a shard on the same node, under the same key', async () => {
  const all = await nodes('abc');
  const [region] = await Promise.all(
    all.map(({ name, cluster }) =>
      cluster.region(
        'baskets',
        actor('Basket', (_, sender) => sender.tell(name)),
        { shards: 12 },
      ),
    ),
  );
  const ids = Array.from({ length: 200 }, (_, n) => String(n));
  const oneEach = Array.from({ length: 12 }, (_, shard) => ids.find((id) => shardOf(id, 12) === shard));
  await eventually(async () =>
    expect((await Promise.all(oneEach.map((id) => region.entity(id).ask('where')))).join('')).toBe('bbaaaaccbbaa'),
  );

  const client = await connect({ servers: all.nats.url });
  onTestFinished(() => client.close());
  const bucket = await new Kvm(client).open('actorscope-app');
  const { uid } = (await bucket.get('members.c')).json().value;
  expect((await bucket.get('owners.baskets.6')).json()).toEqual({ format: 1, value: { node: 'c', uid } });
});

it("reads a node's record and its messages, and answers in kind", async () => {
  const { nats } = await nodes('b');
  const client = await connect({ servers: nats.url });
  onTestFinished(() => client.close());
  await (await new Kvm(client).open('actorscope-app')).put('members.old', MEMBER);
  const a = await joined(nats, 'a');
  await eventually(() => expect(statuses(a)).toEqual(['a up', 'b up', 'old up']));
  expect(a.cluster.state.members.at(-1).roles).toEqual(['web']);

  const answers = [];
  client.subscribe('actorscope.app.node.old', { callback: (_, { data }) => answers.push(Buffer.from(data)) });
  const probe = new TestProbe(a.system, 'probe');
  client.publish(
    'actorscope.app.node.a',
    batch('old', frame('{"kind":"tell","to":"/user/probe","from":"old/user/asker"}', BODY), frame('', '"again"')),
  );
  expect(await probe.next()).toEqual([
    undefined,
    -0,
    12n,
    new Date(5),
    { $: 1 },
    new Map([['k', 2]]),
    new Set([3]),
    Buffer.of(1, 2),
    Uint16Array.of(1),
    new RangeError('no'),
    probe.ref,
  ]);
  expect(await probe.next()).toBe('again');
  probe.reply(7n);
  probe.reply(8);
  await eventually(() =>
    expect(answers.map(String)).toEqual([
      String(
        batch(
          'a',
          frame('{"kind":"tell","to":"/user/asker","from":"a/user/probe"}', '{"$":"BigInt","v":"7"}'),
          frame('', '8'),
        ),
      ),
    ]),
  );
});
