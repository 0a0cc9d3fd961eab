import { expect, it } from 'vitest';
import { groupsOf, noticeOf, readNotice } from '../../../src/telemetry/tracing/tail/notice.js';
import { forest, KEPT } from '../../support/kept.js';
import { natsServer } from '../../support/nats.js';
import { otlpReceiver } from '../../support/otlp-receiver.js';
import { eventually, startScript } from '../../support/processes.js';

it('keeps a flow on the nodes that it has passed through and goes on to, within their budgets', async () => {
  const [nats, receiver] = await Promise.all([natsServer(), otlpReceiver()]);
  const nodes = ['a', 'b', 'c'].map((name) =>
    startScript('test/actors/cluster/keeping-node.ts', [name, nats.url, receiver.url]),
  );
  await Promise.all(nodes.map((node) => node.printed(/(3 up)/)));
  const count = async (node, name) => {
    const text = await (await fetch(await node.printed(/metrics (\S+)/))).text();
    return [...text.matchAll(new RegExp(`^${name}.* (\\d+)$`, 'gm'))].reduce(
      (sum, [, value]) => sum + Number(value),
      0,
    );
  };

  nodes[0].input.write('b c a\nb a c! b a\n');
  await eventually(() => expect(receiver.spans).toHaveLength(6));
  expect(forest(receiver.spans, ({ name, resource }) => `${resource['service.name']}: ${name}`)).toEqual([
    'a: b a c! b a',
    '  b: actor.receive: Hop.Passing',
    '    a: actor.receive: Hop.Passing',
    '      c: actor.receive: Hop.Failing',
    '        b: actor.receive: Hop.Passing',
    '          a: actor.receive: Hop.Passing',
  ]);
  expect(receiver.spans.find((span) => !span.parentSpanId).attributes[KEPT]).toBe('failure');
  expect(await count(nodes[0], 'actorscope_traces_kept_total{reason="other-node"}')).toBe(1);

  const began = performance.now();
  nodes[0].input.write('b!\nc!\n'.repeat(200));
  await eventually(async () =>
    expect((await count(nodes[1], 'actor_errors_total')) + (await count(nodes[2], 'actor_errors_total'))).toBe(401),
  );
  await eventually(async () => expect(await count(nodes[0], 'actorscope_traces_over_budget_total')).toBeGreaterThan(0));
  expect(await count(nodes[0], 'actorscope_traces_kept_total')).toBeLessThanOrEqual(
    21 + (performance.now() - began) / 100,
  );
  for (const node of nodes) expect(await count(node, 'actor_remote_messages_refused_total')).toBe(0);
});

it('reads a notice, also with a reason and fields that a later release has added, and nothing else', () => {
  const [id, groups] = ['0123456789abcdef'.repeat(2), groupsOf({ reason: 'slow', source: 'Basket' })];
  expect(readNotice(noticeOf(id, groups))).toEqual([id, groups]);
  expect(readNotice(`${id} new-reason 1 2 more`)).toEqual([id, ['manual', 1, 2]]);
  for (const other of [undefined, 7, {}, '', id, `${id}0 slow 1 2`]) expect(readNotice(other)).toBeUndefined();
});
