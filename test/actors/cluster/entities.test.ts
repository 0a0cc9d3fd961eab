/** An entity's life on one node: its start, and its passivation. */
import { setTimeout as sleep } from 'node:timers/promises';
import { passivate } from 'actorscope/cluster';
import { describe, expect, it } from 'vitest';
import { actor, echo, fail, obey, testTelemetry } from '../../support/actors.js';
import { nodes } from '../../support/nats.js';
import { eventually } from '../../support/processes.js';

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

/** An entity `x` that obeys, with a child that does too. `log` has the life of both. */
async function family(options, hooks = {}) {
  const telemetry = testTelemetry();
  const [node] = await nodes('a', { telemetry });
  const log = [];
  const child = actor('Child', obey, { postStop: () => void log.push('child stops') });
  const entity = actor('Entity', obey, {
    create: (context) => (log.push('made'), context.spawn(child, { name: 'child' })),
    postStop: () => sleep(20).then(() => void log.push('stops')),
    ...hooks,
  });
  const ref = (await node.cluster.region('things', entity, options)).entity('x');
  await ref.ask((_, sender) => sender.tell('up'));
  const warnings = () => telemetry.logs.map(({ msg }) => msg).filter((text) => text.includes('with a timer'));
  return { ...node, telemetry, ref, log, warnings, note: (text) => () => void log.push(text) };
}

describe('passivate()', () => {
  it('lets the children finish, and gives the next instance what was stashed, what waited and what came later', async () => {
    const { ref, log, note, deadLetters, telemetry } = await family();
    let stashed = false;
    ref.tell((context) => (stashed ? note('stashed')() : ((stashed = true), context.stash())));
    ref.tell((context) => {
      for (const n of [1, 2]) context.child('child').tell(() => sleep(30).then(note(`write ${n}`)));
      passivate(context);
      ref.tell(note('later'));
    });
    ref.tell(note('waiting'));
    await eventually(() => expect(log).toContain('later'));
    expect(log.join()).toBe('made,write 1,write 2,child stops,stops,made,stashed,waiting,later');
    const gauges = ['cluster_entities', 'cluster_buffered_messages', 'mailbox_size', 'stash_size'];
    expect([deadLetters, gauges.map((name) => telemetry.metric(`actor_${name}`) ?? 0)]).toEqual([[], [1, 0, 0, 0]]);
  });

  it('starts no instance if no message waits', async () => {
    const { ref, log, telemetry } = await family();
    ref.tell(passivate);
    await eventually(() => expect(telemetry.metric('actor_cluster_entities')).toBe(0));
    expect(log).toEqual(['made', 'child stops', 'stops']);
  });

  it('still handles each message if every start calls it', async () => {
    const { ref, log, note } = await family({}, { preStart: passivate });
    for (const n of [1, 2, 3]) ref.tell(note(n));
    await eventually(() => expect(log.filter(Number.isInteger)).toEqual([1, 2, 3]));
  });

  it("holds no more than the mailbox's capacity", async () => {
    const { ref, log, note, deadLetters } = await family({ mailbox: { capacity: 2 } });
    ref.tell((context) => (passivate(context), [1, 2, 3].forEach((n) => ref.tell(note(n)))));
    await eventually(() => expect(log.filter(Number.isInteger)).toEqual([1, 2]));
    expect(deadLetters.map(([reason]) => reason)).toEqual(['mailbox-full']);
  });

  it('refuses any other actor', async () => {
    const { ref, system } = await family();
    const child = await ref.ask((context, sender) => sender.tell(context.child('child')));
    for (const other of [child, system.spawn(actor('Plain', obey))])
      await expect(other.ask(passivate)).rejects.toThrow('passivate() takes the context of an entity');
  });
});

it('does not passivate an entity whose child is busy or has a stash, or which expects a piped message', async () => {
  const { ref, log, note } = await family({ passivateAfter: 100 });
  const child = await ref.ask((context, sender) => sender.tell(context.child('child')));
  await child.ask((_, sender) => sleep(800).then(() => sender.tell('done')));
  await ref.ask((context, sender) => context.pipeToSelf(sleep(800), () => () => sender.tell('piped')));
  let stashed = false;
  child.tell((context) => (stashed ? note('unstashed')() : ((stashed = true), context.stash())));
  await sleep(800);
  child.tell((context) => context.unstashAll());
  await eventually(() => expect(log).toEqual(['made', 'unstashed', 'child stops', 'stops']));
});

it.each([
  ['passivateAfter', { passivateAfter: 200 }, () => {}],
  ['passivate()', {}, passivate],
])("reports the timers that %s drops, a child's too", async (_, options, then) => {
  const { ref, log, warnings, deadLetters } = await family(options);
  ref.tell((context) => {
    context.scheduleOnce(60_000, 'expire');
    context.scheduleOnce(60_000, 'cancelled').cancel();
    context.setReceiveTimeout(60_000, 'idle');
    context.child('child').tell((inner) => void inner.scheduleOnce(60_000, 'flush'));
    then(context);
  });
  await eventually(() => expect(log).toContain('stops'));
  expect(deadLetters).toEqual([
    ['stopped', 'expire'],
    ['stopped', 'flush'],
  ]);
  if (then !== passivate) expect(warnings().join()).toMatch(/an entity of \/user\/things has been passivated/);
});

it('delivers what a constructor sends to its own id', async () => {
  const [{ cluster }] = await nodes('a');
  const got = [];
  const entity = actor('Entity', (message) => void got.push(message), { create: () => region.entity('x').tell('own') });
  const region = await cluster.region('things', entity);
  region.entity('x').tell('first');
  await eventually(() => expect(got.toSorted()).toEqual(['first', 'own']));
});
