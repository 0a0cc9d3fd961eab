/** An entity's life on one node: its start, and its passivation. */
import { expect, it } from 'vitest';
import { actor, echo, fail } from '../../support/actors.js';
import { nodes } from '../../support/nats.js';

it.each([
  ['is given up', { maxRestarts: 1 }, 60_000],
  ['is still restarted when the time is up', { maxRestarts: Infinity }, 1500],
])('rejects an ask from any node with the error of a start that fails and %s', async (_, supervisor, timeout) => {
  const all = await nodes('ab');
  const broken = actor('Entity', echo, { preStart: fail(new RangeError('no row')) });
  const regions = await Promise.all(all.map(({ cluster }) => cluster.region('things', broken, { supervisor })));
  const errors = await Promise.all(regions.map((region) => region.entity('x').ask(1, { timeout }).catch(String)));
  expect(errors).toEqual(['RangeError: no row', 'RangeError: no row']);
});

it('answers an ask after a start that failed only at first, and blames that start for nothing later', async () => {
  const all = await nodes('ab');
  let starts = 0;
  const flaky = actor('Entity', (wanted, sender) => void (wanted && sender.tell('up')), {
    preStart: () => void (starts++ < 4 && fail()()),
  });
  const regions = await Promise.all(all.map(({ cluster }) => cluster.region('things', flaky)));
  const asks = regions.flatMap((region) =>
    [true, false].map((wanted) => region.entity('x').ask(wanted, { timeout: 2000 })),
  );
  expect(await Promise.all(asks.map((ask) => ask.catch(({ reason }) => reason)))).toEqual([
    'up',
    'timeout',
    'up',
    'timeout',
  ]);
});
