/** More messages than can be taken at once. Each is delivered or is a dead letter, and the lease is not at risk. */
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { estimateSize } from '../../../src/actors/cluster/sharding/message-size.js';
import { actor, echo, testTelemetry } from '../../support/actors.js';
import { joined, natsServer, nodes, proxyTo, statuses } from '../../support/nats.js';
import { eventually, startScript } from '../../support/processes.js';

const MIB = 2 ** 20;

it('delivers a first burst of 100,000 messages, in order', async () => {
  const all = await nodes('ab', { lease: 20_000 });
  const next = new Map();
  let inOrder = 0;
  const device = (id) => actor('Device', (n) => void ((next.get(id) ?? 0) === n && (next.set(id, n + 1), inOrder++)))();
  const [region] = await Promise.all(all.map(({ cluster }) => cluster.region('devices', device)));
  for (let n = 0; n < 5; n++) for (let id = 0; id < 20_000; id++) region.entity(String(id)).tell(n);
  await eventually(() => expect([inOrder, all[0].deadLetters]).toEqual([100_000, []]));
});

it('limits by memory what waits for an owner, leaves other regions room, and sends all of it later', async () => {
  const all = await nodes('a', { lease: 60_000 });
  const got = { large: 0, small: 0 };
  const declare = ({ cluster }, name) =>
    cluster.region(
      name,
      actor('Entity', () => void got[name]++),
      { role: 'host' },
    );
  const [large, small] = [await declare(all[0], 'large'), await declare(all[0], 'small')];
  const text = 'x'.repeat(MIB / 2);
  for (let n = 0; n < 600; n++) large.entity('x').tell({ parts: [{ text }] });
  for (let n = 0; n < 1000; n++) small.entity('x').tell(n);
  const refused = all[0].deadLetters.map(([reason]) => reason);
  expect(refused).toEqual(Array(600 - 511).fill('mailbox-full'));
  const host = await joined(all.nats, 'b', { roles: ['host'], lease: 60_000 });
  for (const name of ['small', 'large']) {
    await declare(host, name);
    await eventually(() => expect(got[name]).toBe(name === 'small' ? 1000 : 511));
  }
  expect(all[0].deadLetters).toHaveLength(refused.length);
});

it('estimates a message at about its size, whatever it is made of, and runs none of its code', () => {
  const circular = { text: 'x'.repeat(1000) };
  circular.self = circular;
  const refusing = Proxy.revocable({}, {});
  refusing.revoke();
  const megabytes = [
    Buffer.alloc(MIB),
    { rows: Array(1024).fill({ text: 'x'.repeat(1000) }) },
    new Map([['key', new Set(['x'.repeat(MIB)])]]),
    new (class Upload {
      bytes = new ArrayBuffer(MIB);
    })(),
    circular,
    refusing.proxy,
    Object.defineProperty({}, 'lazy', { enumerable: true, get: () => Buffer.alloc(MIB) }),
  ].map((message) => Math.round(estimateSize(message) / MIB));
  expect(megabytes).toEqual([1, 1, 1, 1, 0, 0, 0]);
});

it('keeps its lease and its entities while its messages are held up', async () => {
  const nats = await natsServer();
  const proxy = await proxyTo(nats.port);
  const options = { lease: 2000, pingInterval: 60_000 };
  const [a, b] = [await joined(proxy, 'a', options), await joined(nats, 'b', options)];
  let starts = 0;
  const entity = (await a.cluster.region('things', actor('Entity', echo, { create: () => starts++ }))).entity('x');
  await entity.ask(1);
  proxy.cut((opening) => opening.includes('"actorscope app a"'));
  await sleep(3000);
  expect([await entity.ask(2), starts, statuses(a), statuses(b)]).toEqual([2, 1, ['a up', 'b up'], ['a up', 'b up']]);
  proxy.heal();
});

it('joins with one connection, and warns, if the server allows no second', async () => {
  const telemetry = testTelemetry();
  const { cluster } = await joined(await natsServer({ config: 'max_connections: 1' }), 'a', { telemetry });
  expect(await (await cluster.region('things', actor('Entity', echo))).entity('x').ask(1)).toBe(1);
  expect(telemetry.logs.map(({ msg }) => msg).join()).toContain('NATS has refused a second connection');
});

/** Node `a` has sent 100 MB, over a while, to a node that does not read. NATS would hold only 8 MB for that. */
async function floodedWhilePaused(lease) {
  const nats = await natsServer({ config: 'max_pending: 8MB' });
  const receiver = startScript('test/actors/cluster/counting-node.ts', [nats.url, String(lease)]);
  await receiver.printed(/(ready)/);
  const [a, c] = [await joined(nats, 'a', { lease: 20_000 }), await joined(nats, 'c', { lease: 20_000 })];
  c.system.spawn(actor('Echo', echo), { name: 'echo' });
  await eventually(() => expect(statuses(a)).toEqual(['a up', 'b up', 'c up']));
  const sink = a.cluster.refAt('b', '/user/sink');
  receiver.signal('SIGSTOP');
  const text = 'x'.repeat(MIB / 4);
  for (let n = 0; n < 400; n++) await setImmediate(sink.tell(text));
  const count = (wanted) => a.deadLetters.filter(([reason, message]) => reason === wanted && message === text).length;
  return { a, receiver, sink, count };
}

it('holds back what a slow node does not take, sheds the rest as dead letters, and still reaches others', async () => {
  const { a, receiver, sink, count } = await floodedWhilePaused(60_000);
  expect(await a.cluster.refAt('c', '/user/echo').ask('up')).toBe('up');
  receiver.signal('SIGCONT');
  const received = await eventually(() => sink.ask('count', { timeout: 30_000 }));
  expect([received + count('mailbox-full'), received > 256]).toEqual([400, true]);
});

it('makes dead letters of what waited for a node that is removed', async () => {
  const { count } = await floodedWhilePaused(8000);
  // Eight messages fill the window, and were on their way.
  await eventually(() => expect(count('mailbox-full') + count('unreachable')).toBe(400 - 8));
});
